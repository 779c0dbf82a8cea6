// One session, call or frame: its ladder and all that goes with it.

/** @param {Crossing[]} crossings */
function comparison(crossings) {
  const rows = crossings.flatMap(({ input, output, fields }) => [
    [element("b", {}, "message"), "", input ?? "none", output ?? "none", ""],
    ...fields.map(([field, clause, into, out, expected]) => [
      field, clause, into, element("span", { className: expected === null ? "" : "error" }, out ?? (expected === null ? "" : "absent")), expected,
    ]),
  ]);
  const made = table(["Field", "Table", "Into the gateway", "Out of the gateway", "Expected"], rows);
  made.querySelectorAll("b").forEach((first) => first.closest("tr")?.classList.add("message"));
  return made;
}

/** @type {(value: unknown) => string} */
function worded(value) {
  if (Array.isArray(value)) return value.map(worded).join("; ");
  if (value === null || typeof value !== "object") return String(value);
  return Object.entries(value).map(([name, part]) => `${name} ${worded(part)}`).join(", ");
}

/**
 * A heading and a table, if there is anything to put in it.
 * @template T
 * @param {string} title
 * @param {T[]} items
 * @param {(items: T[]) => HTMLElement} makeTable
 */
const part = (title, items, makeTable) => (items.length ? [heading(title), element("div", { className: "wide" }, makeTable(items))] : []);

/** @param {Session | undefined} session */
const facts = (session) =>
  part("Details", Object.entries(session?.details ?? {}), (all) => table(["Name", "Value"], all.map(([name, value]) => [name, worded(value)])));

/** @type {(id: string, session: Session | undefined) => Child[]} */
function evidence(id, session) {
  const detail = report.details.get(id);
  if (!detail) {
    const noun = session ? "session" : "call";
    return [
      report.reportOf
        ? element("p", { id: "awaited", className: "soft", role: "status" }, "The trace is being read again for this ladder.")
        : soft([`This report has no ladder for this ${noun}. To draw it: `, element("code", {}, `callstate flow --${noun} ${id} CAPTURE`)]),
      ...facts(session),
      ...part("States", session?.transitions ?? [], (steps) =>
        table(["Frame#", "Role", "From", "To", "Trigger"], steps.map((step) => [step.frame, step.role, step.from, step.to, step.trigger]))),
    ];
  }
  const { messages } = detail;
  const ladder = element("div", { className: "wide", tabIndex: 0, innerHTML: detail.ladder });
  ladder.querySelectorAll("rect").forEach((area) => {
    if (area.dataset.row) area.onclick = () => openMessage(messages, Number(area.dataset.row));
  });
  const listed = messages.map(({ frame, name, contents }, place) =>
    element("li", {}, button(`${frame} ${name}`, () => openMessage(messages, place)), " ", element("span", { className: "soft" }, contents)));
  const columns = Object.entries(FINDING_COLUMNS);
  return [
    heading("Flow"),
    element("p", { className: "soft controls" }, "A click on a message shows its fields."),
    ladder,
    detail.omitted > 0 && soft(`${counted(detail.omitted, "later message")} left out.`),
    ...part("Findings", detail.findings, (findings) =>
      table(Object.keys(FINDING_COLUMNS), findings.map((finding) => columns.map(([column, value]) => cellOf(column, value(finding)))))),
    ...part("Across the gateway", detail.crossings, comparison),
    ...facts(session),
    heading("Messages"),
    element("ul", { className: "messages" }, listed),
  ];
}

/** @type {(id: string, session: Session | undefined) => Child[]} */
function filters(id, session) {
  const messages = report.details.get(id)?.messages ?? [];
  const ofMessages = [...new Set(messages.map((message) => message.file))].map((file) => ({
    file,
    frames: [...new Set(messages.filter((message) => message.file === file).map((message) => message.frame))],
  }));
  const spans = session ? (session.spans ?? [session]) : ofMessages;
  return [
    spans.length > 0 && heading("Wireshark filter"),
    ...spans.map((span) => element("p", {}, element("code", {}, `frame.number in {${span.frames.join(", ")}}`), ` in ${span.file}`)),
    session && element("p", {}, element("code", {}, `callstate.session == "${id}"`), " with the plugin"),
  ];
}

/** @param {Children[]} words */
const title = (...words) => element("h1", { tabIndex: -1 }, ...words);

/** @param {Session} session */
function sessionHead(session) {
  const calls = session.calls.flatMap((id) => {
    const call = report.records.get(id);
    return call ? [" · ", linkTo(id, `call from frame ${call.first_frame}`)] : [];
  });
  return [
    title(`${session.service} `, toned(session.outcome), session.errorInWords && `: ${session.errorInWords}`),
    element("p", {}, parties(session)),
    soft([dotted(session.standard, `${brief(session.start)} UTC`, session.ended_by && `ended: ${session.ended_by}`), ...calls]),
  ];
}

/** @param {Call} call */
const callHead = (call) => [
  title(`call ${call.parties}: `, toned(call.result)),
  element("p", {}, call.why),
  soft(dotted(call.link, `${brief(call.start)} UTC`, call.talk !== null && `talk: ${duration(call.talk)}`)),
];

/** @param {string} id */
function frameHead(id) {
  const event = report.data.events.find((event) => event.example === id);
  if (event) return [title(`${event.event} on ${event.link}`), element("p", {}, event.detail), soft(`frame ${event.frame} · ${brief(event.time)} UTC`)];
  const finding = report.data.findings.find((finding) => finding.example === id);
  return [title(`${finding?.rule} in frame ${finding?.frame}`), element("p", {}, finding?.message)];
}

/** @param {string} id */
function showDetail(id) {
  const record = report.records.get(id);
  const session = record && "service" in record ? record : undefined;
  const head = !record ? frameHead(id) : "service" in record ? sessionHead(record) : callHead(record);
  const back = element("p", { className: "controls" }, element("a", { href: "#" }, "← Summary (Esc)"));
  setChildren(byId("detail"), back, head, evidence(id, session), filters(id, session));
  head[0].focus();
  scrollTo(0, 0);
  if (!report.details.has(id)) drawLater(id, session ? "session" : "call");
}

/** @type {(id: string, noun: "session" | "call") => Promise<void>} */
async function drawLater(id, noun) {
  const { details, reportOf } = report;
  if (!reportOf) return;
  const note = byId("awaited");
  try {
    const detail = detailsOf(await reportOf(noun, id)).get(id);
    if (!detail) throw new Error("it has no message");
    details.set(id, detail);
    if (note.isConnected && !byId("detail").hidden) showDetail(id);
  } catch (error) {
    setChildren(note, `There is no ladder for this ${noun}: ${error instanceof Error ? error.message : error}`);
  }
}
