"use strict";
// The part of WASI (preview 1) that the program needs: arguments, a clock, files that can only be read, and two outputs.

const ERRNO = { badDescriptor: 8, invalid: 28, io: 29, isFolder: 31, noEntry: 44, notSupported: 52, readOnly: 69 };
const FILE_TYPE = { unknown: 0, folder: 3, file: 4 };
const ROOT_DESCRIPTOR = 3;

class Exit extends Error {
  /** @param {number} status */
  constructor(status) {
    super();
    this.status = status;
  }
}

/**
 * Runs the program to its end, and gives its exit status.
 * @param {WebAssembly.Module} module
 * @param {{args: string[], environment: string[], files: Files, write: (descriptor: number, bytes: Uint8Array) => void}} host
 */
async function runOnWasi(module, { args, environment, files, write }) {
  /** @type {WebAssembly.Memory} */
  let memory;
  // Memory can grow at any time, and then has a new buffer. WebAssembly gives addresses as signed numbers.
  /** @param {number} address */
  const view = (address) => new DataView(memory.buffer, address >>> 0);
  /** @type {(address: number, length: number) => Uint8Array<ArrayBuffer>} */
  const bytesAt = (address, length) => new Uint8Array(memory.buffer, address >>> 0, length >>> 0);
  /** @type {(address: number, value: number) => void} */
  const setU32 = (address, value) => view(address).setUint32(0, value, true);
  /** @type {(address: number, value: number) => void} */
  const setU64 = (address, value) => view(address).setBigUint64(0, BigInt(Math.floor(value)), true);
  /** @type {(address: number, count: number) => Uint8Array[]} */
  const buffersAt = (address, count) =>
    Array.from({ length: count }, (_, index) => bytesAt(view(address).getUint32(8 * index, true), view(address).getUint32(8 * index + 4, true)));
  /** @param {string} text */
  const encode = (text) => new TextEncoder().encode(text);

  /** @type {Map<number, {path: string, reader?: Reader}>} */
  const open = new Map([[ROOT_DESCRIPTOR, { path: "" }]]);
  let nextDescriptor = ROOT_DESCRIPTOR + 1;

  /** @type {(folder: number, address: number, length: number) => string} */
  function pathAt(folder, address, length) {
    const path = `${open.get(folder)?.path}/${new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytesAt(address, length))}`;
    return path.split("/").filter((name) => name !== "" && name !== ".").join("/");
  }

  /** @param {string} path */
  const typeOf = (path) => (files.file(path) ? FILE_TYPE.file : files.folder(path) ? FILE_TYPE.folder : FILE_TYPE.unknown);

  /** @type {(path: string | undefined, address: number) => number | void} */
  function describe(path, address) {
    if (path === undefined || !typeOf(path)) return ERRNO.noEntry;
    bytesAt(address, 64).fill(0);
    view(address).setUint8(16, typeOf(path));
    setU64(address + 32, files.file(path)?.size ?? 0);
    // A log whose dates have no year gets it from this time.
    setU64(address + 48, Math.max(files.file(path)?.lastModified ?? 0, 0) * 1e6);
  }

  /** The two calls that hand over a list of strings. @param {string[]} strings */
  function stringCalls(strings) {
    const encoded = strings.map((text) => encode(`${text}\0`));
    /** @type {(count: number, size: number) => void} */
    const sizes = (count, size) => {
      setU32(count, encoded.length);
      setU32(size, encoded.reduce((total, bytes) => total + bytes.length, 0));
    };
    /** @type {(pointers: number, address: number) => void} */
    const get = (pointers, address) => encoded.forEach((bytes, index) => {
      setU32(pointers + 4 * index, address);
      bytesAt(address, bytes.length).set(bytes);
      address += bytes.length;
    });
    return [sizes, get];
  }
  const [[args_sizes_get, args_get], [environ_sizes_get, environ_get]] = [args, environment].map(stringCalls);

  /** Each returns an error number, or nothing. @type {Record<string, (...values: number[]) => number | void>} */
  const calls = {
    args_sizes_get, args_get, environ_sizes_get, environ_get,
    clock_time_get: (clock, _precision, address) => setU64(address, (clock === 0 ? Date.now() : performance.now()) * 1e6),
    random_get: (address, length) => void crypto.getRandomValues(bytesAt(address, length)),
    proc_exit(status) {
      throw new Exit(status);
    },
    fd_prestat_get(descriptor, address) {
      if (descriptor !== ROOT_DESCRIPTOR) return ERRNO.badDescriptor;
      setU32(address, 0);
      setU32(address + 4, 1);
    },
    fd_prestat_dir_name: (_descriptor, address) => bytesAt(address, 1).set(encode("/")),
    fd_fdstat_get(descriptor, address) {
      const path = open.get(descriptor)?.path;
      // No flags, and every right. The outputs are of no known type, so they are not taken for a terminal.
      bytesAt(address, 24).fill(0xff).fill(0, 0, 8)[0] = path === undefined ? FILE_TYPE.unknown : typeOf(path);
    },
    fd_filestat_get: (descriptor, address) => describe(open.get(descriptor)?.path, address),
    path_filestat_get: (folder, _flags, name, length, address) => describe(pathAt(folder, name, length), address),
    path_readlink: () => ERRNO.invalid,
    path_open(folder, _lookup, name, length, flags, _rights, _inherited, _descriptorFlags, address) {
      const [path, CREATE] = [pathAt(folder, name, length), 1];
      if (flags & CREATE) return ERRNO.readOnly;
      if (!typeOf(path)) return ERRNO.noEntry;
      open.set(nextDescriptor, { path, reader: files.open(path) });
      setU32(address, nextDescriptor++);
    },
    fd_close(descriptor) {
      open.get(descriptor)?.reader?.close();
      open.delete(descriptor);
    },
    fd_read(descriptor, address, count, result) {
      const reader = open.get(descriptor)?.reader;
      if (!reader) return open.has(descriptor) ? ERRNO.isFolder : ERRNO.badDescriptor;
      try {
        setU32(result, reader.read(buffersAt(address, count).find((buffer) => buffer.length) ?? new Uint8Array()));
      } catch {
        // The file has changed or gone since it was chosen.
        return ERRNO.io;
      }
    },
    fd_readdir(descriptor, address, length, first, result) {
      const path = open.get(descriptor)?.path ?? "";
      const names = [...(files.folder(path) ?? [])];
      let filled = 0;
      for (let place = first; place < names.length && filled < length; place++) {
        const name = encode(names[place]);
        const entry = new Uint8Array([...Array(24).fill(0), ...name]);
        const header = new DataView(entry.buffer);
        // The place of the next entry, and an inode number, which must not be zero.
        [0, 8].forEach((offset) => header.setUint32(offset, place + 1, true));
        header.setUint32(16, name.length, true);
        header.setUint8(20, typeOf(path ? `${path}/${names[place]}` : names[place]));
        const fitting = entry.subarray(0, length - filled);
        bytesAt(address + filled, fitting.length).set(fitting);
        filled += fitting.length;
      }
      setU32(result, filled);
    },
    fd_write(descriptor, address, count, result) {
      if (descriptor !== 1 && descriptor !== 2) return ERRNO.readOnly;
      const buffers = buffersAt(address, count);
      buffers.forEach((buffer) => write(descriptor, buffer));
      setU32(result, buffers.reduce((total, buffer) => total + buffer.length, 0));
    },
  };

  /** @type {WebAssembly.Imports} */
  const imports = {};
  for (const { module: group, name } of WebAssembly.Module.imports(module)) {
    // An old wasi-libc lacks `realpath`, which fails by giving a null pointer, and threads, which are not used.
    const call = calls[name] ?? (() => (name === "realpath" ? 0 : ERRNO.notSupported));
    (imports[group] ??= {})[name] = (/** @type {(number | bigint)[]} */ ...values) => call(...values.map(Number)) ?? 0;
  }
  // Where the browser can suspend the program (JSPI), a read may wait for a stream.
  const { Suspending, promising } = /** @type {any} */ (WebAssembly);
  const canWait = Suspending && "ReadableStreamBYOBReader" in self;
  if (canWait) {
    imports.wasi_snapshot_preview1.fd_read = new Suspending(async (/** @type {number[]} */ ...values) => {
      const error = await open.get(values[0])?.reader?.readAhead().catch(() => ERRNO.io);
      return error ?? calls.fd_read(...values) ?? 0;
    });
  }
  const { exports } = await WebAssembly.instantiate(module, imports);
  memory = /** @type {WebAssembly.Memory} */ (exports.memory);
  try {
    await (canWait ? promising(exports._start) : exports._start)();
    return 0;
  } catch (error) {
    if (error instanceof Exit) return error.status;
    throw error;
  }
}
