// Runs one command of the program for each message, and answers with its progress and then its result.

const OUTPUT_PIECE = 8 << 20;
const PROGRESS_MS = 100;

/** What the program writes. A browser can keep a blob on disk, so full pieces become blobs. */
class Output {
  /** @type {Blob[]} */
  blobs = [];
  piece = new Uint8Array(OUTPUT_PIECE);
  filled = 0;

  /** @param {Uint8Array} bytes */
  write(bytes) {
    while (bytes.length > 0) {
      const fitting = bytes.subarray(0, OUTPUT_PIECE - this.filled);
      this.piece.set(fitting, this.filled);
      this.filled += fitting.length;
      bytes = bytes.subarray(fitting.length);
      if (this.filled === OUTPUT_PIECE) {
        this.blobs.push(new Blob([this.piece]));
        this.filled = 0;
      }
    }
  }

  whole() {
    return new Blob([...this.blobs, this.piece.subarray(0, this.filled)]);
  }
}

/** @type {Promise<WebAssembly.Module> | undefined} */
let compiled;

/** @param {Answer} answer */
const answer = (answer) => postMessage(answer);

/** @param {MessageEvent<Command & {program: Blob}>} event */
onmessage = async ({ data: { program, args, environment, files } }) => {
  let [bytesRead, told] = [0, performance.now()];
  const tree = new Files(files, (bytes) => {
    bytesRead += bytes;
    if (performance.now() - told < PROGRESS_MS) return;
    told = performance.now();
    answer({ bytesRead });
  });
  const outputs = [new Output(), new Output()];
  try {
    compiled ??= program.arrayBuffer().then((bytes) => WebAssembly.compile(bytes));
    const status = await runOnWasi(await compiled, {
      args: ["callstate", ...args],
      environment,
      files: tree,
      write: (descriptor, bytes) => outputs[descriptor - 1].write(bytes),
    });
    answer({ status, output: outputs[0].whole(), notes: await outputs[1].whole().text() });
  } catch (error) {
    answer({ failure: `${await outputs[1].whole().text()}${error}` });
  }
};
