// The user's files as a tree of folders. They are read piece by piece, and never held whole.

// A request to the browser is slow, so pieces are large. They start small, as the program first reads only a file's head.
const FIRST_PIECE = 64 << 10;
const LARGEST_PIECE = 16 << 20;
const STREAMED_FROM = 4 << 20;
/** For all the files that are open together. */
const ALL_PIECES = 128 << 20;

class Files {
  /**
   * @param {Map<string, File>} files By their paths.
   * @param {(bytes: number) => void} onRead
   */
  constructor(files, onRead) {
    this.files = files;
    this.onRead = onRead;
    this.openCount = 0;
    /** The names in each folder. @type {Map<string, Set<string>>} */
    this.folders = new Map();
    for (const names of [...files.keys()].map((path) => path.split("/"))) {
      names.forEach((name, depth) => {
        const folder = names.slice(0, depth).join("/");
        this.folders.set(folder, (this.folders.get(folder) ?? new Set()).add(name));
      });
    }
  }

  /** @param {string} path */
  file(path) {
    return this.files.get(path);
  }

  /** @param {string} path */
  folder(path) {
    return this.folders.get(path);
  }

  /** @param {string} path */
  open(path) {
    const file = this.file(path);
    return file && new Reader(file, this);
  }
}

class Reader {
  /**
   * @param {File} file
   * @param {Files} files
   */
  constructor(file, files) {
    this.file = file;
    this.files = files;
    this.position = 0;
    this.piece = new Uint8Array();
    /** @type {ReadableStreamBYOBReader | null} */
    this.stream = null;
    files.openCount++;
  }

  /** @param {Uint8Array} buffer */
  read(buffer) {
    if (this.isDrained) this.accept(new Uint8Array(new FileReaderSync().readAsArrayBuffer(this.file.slice(this.position, this.position + this.pieceSize))));
    const taken = this.piece.subarray(0, buffer.length);
    buffer.set(taken);
    this.piece = this.piece.subarray(taken.length);
    return taken.length;
  }

  /** Gets the next piece of a large file from a stream, which fills the same memory each time. That is faster. */
  async readAhead() {
    if (!this.isDrained || this.position < STREAMED_FROM) return;
    this.stream ??= this.file.slice(this.position).stream().getReader({ mode: "byob" });
    const { value } = await this.stream.read(new Uint8Array(this.piece.buffer));
    if (value) this.accept(value);
  }

  get isDrained() {
    return this.piece.length === 0 && this.position < this.file.size;
  }

  get pieceSize() {
    return Math.max(FIRST_PIECE, Math.min(this.position, LARGEST_PIECE, Math.floor(ALL_PIECES / this.files.openCount)));
  }

  /** @param {Uint8Array<ArrayBuffer>} piece */
  accept(piece) {
    if (piece.length === 0) throw new Error("the file has become shorter");
    this.piece = piece;
    this.position += piece.length;
    this.files.onRead(piece.length);
  }

  close() {
    this.stream?.cancel().catch(() => {});
    this.files.openCount--;
  }
}
