// The page around the report: taking a trace, reading it, and saving what comes of it.

const MAX_GIGABYTES = 2;
/** The program's exit status for bad usage or unreadable input. */
const UNUSABLE = 2;

const program = new Program();
// A new key at each visit, so that nobody can work the pseudonyms out.
const redactKey = crypto.getRandomValues(new Uint32Array(4)).join("-");

/** @type {Trace | null} */
let trace = null;
/** The flags with which the trace was read. @type {string[]} */
let flags = [];
/** The report that is shown, as the program wrote it. @type {Blob | null} */
let reportFile = null;
/** Counts the commands, so that one which was cancelled leaves the progress of the next alone. */
let commandCount = 0;

/** @param {string} notes */
const sentences = (notes) => notes.split("\n").map((line) => line.replace(/^callstate: /, "")).filter(Boolean);

/**
 * Runs a command on a trace's files, and shows its progress. An error has the program's message.
 * @param {Trace} source
 * @param {string[]} args
 */
async function run(source, args) {
  const own = ++commandCount;
  const bar = /** @type {HTMLProgressElement} */ (byId("bar"));
  bar.removeAttribute("value");
  byId("stage").textContent = "Reading";
  byId("progress").hidden = false;
  try {
    const command = { args, environment: [`CALLSTATE_REDACT_KEY=${redactKey}`], files: source.files };
    const result = await program.run(command, (bytesRead) => {
      const passes = bytesRead / source.size;
      bar.value = passes % 1;
      byId("stage").textContent = passes < 1 ? "Reading" : `Reading again (pass ${Math.floor(passes) + 1})`;
    });
    if (result.status === UNUSABLE) throw new Error(sentences(result.notes).join("\n"));
    return result;
  } finally {
    if (own === commandCount) byId("progress").hidden = true;
  }
}

/** @type {(source: Trace, words: string[]) => Promise<Result>} */
const runOnTrace = (source, words) => run(source, [...words, "--threads=1", ...flags, ...source.words]);

/** @type {(source: Trace, ...selection: string[]) => Promise<Result & {page: Document}>} */
async function makeReport(source, ...selection) {
  const result = await runOnTrace(source, ["report", "--output=-", ...selection]);
  const text = await result.output.text();
  // The answer to --help.
  if (!text.startsWith("<!doctype")) throw new Error(text);
  return { ...result, page: new DOMParser().parseFromString(text, "text/html") };
}

/** What the program said beside its output. It is open if the input was damaged. @param {Result | null} result */
function showNotes(result) {
  const [notes, isDamaged] = [sentences(result?.notes ?? ""), Boolean(result?.status)];
  const list = element("ul", {}, notes.map((note) => element("li", {}, note)));
  setChildren(byId("notes"), element("summary", {}, `${counted(notes.length, "note")} on how this was read`), list);
  Object.assign(byId("notes"), { hidden: notes.length === 0, open: isDamaged || reportFile === null, className: isDamaged ? "warning" : "soft" });
}

/** @param {unknown} error */
function showError(error) {
  byId("error").hidden = error === null || error instanceof Cancelled;
  setChildren(byId("error"), error instanceof Error ? error.message : String(error));
}

/** @param {Node[]} content Nothing brings back the first screen. */
function showResult(content) {
  setChildren(byId("result"), content);
  byId("start").hidden = content.length > 0;
  byId("another").hidden = content.length === 0;
  byId("saves").hidden = reportFile === null;
}

/** @param {Trace} source */
async function showCalls(source) {
  const result = await makeReport(source);
  const data = dataOf(result.page);
  // One pasted message is no call, and its fields are what the user wants.
  if (source.text !== null && data.frames < 2 && (await showFields(source).then(() => true, ignoreUnlessCancelled))) return;
  reportFile = result.output;
  showResult([...result.page.querySelectorAll("main")]);
  showNotes(result);
  showReport(data, async (noun, id) => dataOf((await makeReport(source, `--${noun}=${id}`)).page));
}

/** For pasted hex that is no call, such as one element. @param {Trace} source */
async function showFields(source) {
  const result = await run(source, ["decode", "--json", ...flags, ...source.words]);
  /** @type {Outline[]} */
  const outlines = (await result.output.text()).split("\n").filter(Boolean).map((line) => JSON.parse(line));
  const views = outlines.flatMap((outline) => [title(outline.line !== null && `line ${outline.line}, `, outline.title), outlineView(outline)]);
  showResult([element("main", { className: "decoded" }, views)]);
  showNotes(result);
}

/** @param {unknown} error */
function ignoreUnlessCancelled(error) {
  if (error instanceof Cancelled) throw error;
  return false;
}

/** Reads the trace anew, with the options as they stand. */
async function read() {
  const source = trace;
  if (!source) return;
  flags = [...(inputById("redact").checked ? ["--redact"] : []), ...wordsOf(inputById("options").value)];
  // The old result goes first: it must not stand beside a switch or an option that it does not obey.
  reportFile = null;
  setChildren(byId("result"));
  byId("saves").hidden = true;
  inputById("save-capture").disabled = inputById("redact").checked;
  showNotes(null);
  showError(null);
  try {
    if (flags.includes("-")) throw new Error("Among the options, a lone - means standard input, which this page does not have.");
    if (source.size > MAX_GIGABYTES * 1e9) {
      throw new Error(`This page reads up to ${MAX_GIGABYTES} GB, and this is ${(source.size / 1e9).toFixed(1)} GB. The command line has no limit: callstate report -o report.html CAPTURE`);
    }
    await showCalls(source).catch((error) => {
      if (source.text === null || error instanceof Cancelled || /^Usage:/m.test(error.message)) throw error;
      // Of the two complaints, that about hex fits one line better, and that about logs fits many.
      return showFields(source).catch((other) => Promise.reject(other instanceof Cancelled || !source.text?.trim().includes("\n") ? other : error));
    });
    return true;
  } catch (error) {
    // Another reading may have begun.
    if (error instanceof Cancelled && !byId("progress").hidden) return;
    showResult([]);
    showError(error);
  }
}

/** @param {Trace} given */
async function take(given) {
  if (given.files.size === 0) return showError(new Error("There is no file in what was dropped."));
  trace = given;
  history.replaceState(null, "", "#");
  if (await read()) byId("result").querySelector("h1")?.focus();
}

/** @type {(content: Blob, ending: string) => void} */
function save(content, ending) {
  // A file's name may hold a number.
  const stem = flags.includes("--redact") ? "callstate" : trace?.stem;
  const link = element("a", { href: URL.createObjectURL(content), download: `${stem}-${ending}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** @type {(words: string[], ending: string) => Promise<void>} */
async function saveOutput(words, ending) {
  showError(null);
  if (trace) await runOnTrace(trace, words).then(({ output }) => save(output, ending), showError);
}

function readText() {
  const text = inputById("text").value;
  if (text.trim()) take(Trace.ofText(text));
  else showError(new Error("Paste a log, or a line of hex, in the box first."));
}

function listen() {
  byId("choose").onclick = () => byId("files").click();
  byId("files").onchange = () => {
    const chosen = [...(inputById("files").files ?? [])];
    // So that the same file can be chosen again.
    inputById("files").value = "";
    if (chosen.length) take(Trace.ofFiles(chosen));
  };
  byId("read-text").onclick = readText;
  byId("text").onkeydown = (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) ? readText() : undefined;
  addEventListener("paste", (event) => {
    const { target, clipboardData } = event;
    if (clipboardData?.files.length) return take(Trace.ofFiles([...clipboardData.files]));
    const text = clipboardData?.getData("text/plain");
    if (!text?.trim() || target instanceof HTMLInputElement || target instanceof HTMLTextAreaElement) return;
    take(Trace.ofText(text));
  });
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  addEventListener("drop", (event) => {
    document.body.classList.remove("dragging");
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    Trace.ofDropped(event.dataTransfer).then(take, showError);
  });

  /** @type {{label: string, name: string, changed: number, packed: string}[]} */
  const samples = JSON.parse(byId("sample-data").textContent);
  byId("samples").append(...samples.map(({ label, name, changed, packed }) =>
    button(label, async () => take(Trace.ofFiles([new File([await unpack(packed)], name, { lastModified: changed })])))));

  byId("cancel").onclick = () => program.cancel();
  byId("another").onclick = () => {
    program.cancel();
    [trace, reportFile] = [null, null];
    showResult([]);
    showNotes(null);
    showError(null);
    byId("choose").focus();
  };
  byId("redact").onchange = read;
  byId("show-options").onclick = () => {
    // Flags that are in force stay in sight.
    byId("options-form").hidden = !byId("options-form").hidden && !inputById("options").value.trim();
    byId("show-options").ariaExpanded = String(!byId("options-form").hidden);
    byId("options").focus();
  };
  byId("options-form").onsubmit = (event) => {
    event.preventDefault();
    read();
  };
  byId("save-report").onclick = () => reportFile && save(reportFile, "report.html");
  byId("save-capture").onclick = () => saveOutput(["annotate", "--output=-"], "annotated.pcapng");
  byId("save-csv").onclick = () => {
    const listing = inputById("listing").value;
    saveOutput([listing === "findings" ? "check" : listing, "--format=csv"], `${listing}.csv`);
  };
}

listen();
