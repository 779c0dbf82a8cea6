// The files that the user has given, and the command lines that read them.

class Trace {
  /** By their paths. @type {Map<string, File>} */
  files = new Map();
  /** The files and folders at the top. @type {string[]} */
  names = [];
  /** What was pasted, if it is that. @type {string | null} */
  text = null;

  /** @param {File[]} files */
  static ofFiles(files) {
    const trace = new Trace();
    files.forEach((file) => trace.files.set(trace.addName(file.name), file));
    return trace;
  }

  /** @param {string} text */
  static ofText(text) {
    return Object.assign(Trace.ofFiles([new File([text], "pasted.log")]), { text });
  }

  /** @param {DataTransfer} dropped */
  static async ofDropped(dropped) {
    // The items can be read only during the event. Chromium does not list an entry's folder for a page from the disk,
    // so that is done by its handle.
    const items = [...dropped.items].map((/** @type {DataTransferItem & {getAsFileSystemHandle?: () => Promise<FileSystemDirectoryHandle>}} */ item) =>
      item.webkitGetAsEntry()?.isDirectory ? { folder: item.getAsFileSystemHandle?.() } : { file: item.getAsFile() });
    const trace = new Trace();
    for (const item of items) {
      if (item.file) trace.files.set(trace.addName(item.file.name), item.file);
      if (!("folder" in item)) continue;
      const folder = await item.folder;
      if (!folder) throw new Error("This browser cannot open a folder. Drop the files that are in it.");
      await trace.addFolder(folder, trace.addName(folder.name));
    }
    return trace;
  }

  /** Files from different folders can have one name, and `-` would mean standard input. @param {string} wanted */
  addName(wanted) {
    let name = wanted;
    for (let count = 2; this.names.includes(name) || name === "-"; count++) name = `(${count}) ${wanted}`;
    this.names.push(name);
    return name;
  }

  /**
   * @param {FileSystemDirectoryHandle} folder
   * @param {string} path
   */
  async addFolder(folder, path) {
    for await (const [name, inner] of folder) {
      if (inner instanceof FileSystemFileHandle) this.files.set(`${path}/${name}`, await inner.getFile());
      if (inner instanceof FileSystemDirectoryHandle) await this.addFolder(inner, `${path}/${name}`);
    }
  }

  get size() {
    return sum([...this.files.values()].map((file) => file.size));
  }

  /** For the names of saved files. */
  get stem() {
    return printable(this.names[0]).replace(/(\.\w{1,6})+$/, "") || "trace";
  }

  /** The words that end a command line. A TOML file beside the captures is the settings file. */
  get words() {
    const settings = this.names.length > 1 ? this.names.find((name) => name.endsWith(".toml")) : undefined;
    return [...(settings ? [`--config=${settings}`] : []), "--", ...this.names.filter((name) => name !== settings)];
  }
}

/**
 * Divides typed options into words, as a shell does. Documents and phones change hyphens and quotes, so that is undone.
 * @param {string} typed
 */
function wordsOf(typed) {
  const plain = typed.replace(/[\u2018\u2019]/g, "'").replace(/[\u201c\u201d]/g, '"').replace(/(^|\s)-?[\u2013\u2014]+/g, "$1--");
  const words = plain.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}
