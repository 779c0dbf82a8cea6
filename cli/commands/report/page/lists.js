// The lists of sessions, calls, findings and events, and the search over them.

const PAGE = 25;

/**
 * @template T
 * @typedef {object} List
 * @property {string} noun
 * @property {T[]} items
 * @property {string} about The sentence above it.
 * @property {(item: T) => string} target The id of the ladder that a row opens.
 * @property {(item: T) => boolean} [isOutage]
 * @property {Record<string, (item: T) => string | number | null>} columns By their headings.
 */

/** @type {(text: string, query: string) => HTMLElement} */
function searchLink(text, query) {
  const link = element("a", { href: "#" }, text);
  link.onclick = (event) => {
    event.preventDefault();
    inputById("search").value = query;
    byId("search").dispatchEvent(new Event("input"));
    byId("search").focus();
  };
  return link;
}

/** @param {Session} session */
const parties = (session) => Object.entries(session.parties).map((party) => party.join(" ")).join(", ");

/** @type {List<Finding>["columns"]} */
const FINDING_COLUMNS = {
  "Frame#": (finding) => finding.frame,
  Severity: (finding) => finding.severity,
  Impact: (finding) => finding.impact,
  Clause: (finding) => finding.clause,
  Rule: (finding) => finding.rule,
  Finding: (finding) => finding.message,
};

/** @type {(column: string, value: string | number | null) => Child} */
const cellOf = (column, value) => (["Outcome", "Result", "Severity"].includes(column) ? toned(String(value)) : value);

/**
 * Builds a list, and returns the function that fills it anew.
 * @template {object} T
 * @param {List<T>} list
 */
function makeList({ noun, items, about, target, isOutage, columns }) {
  const headings = Object.keys(columns);
  const entries = items.map((item) => {
    const values = Object.values(columns).map((value) => value(item));
    return { id: target(item), isOutage: isOutage?.(item) ?? false, values, text: [target(item), "file" in item ? item.file : "", ...values].join(" ").toLowerCase() };
  });
  const order = { column: -1, sign: 1 };
  let shown = PAGE;
  const rows = element("div", { className: "wide" });
  const matches = element("span", { className: "soft", role: "status" });
  const more = button("Show more", () => show(shown + 20 * PAGE));
  fill(`${noun}s`, items.length, () => [soft(about), rows, element("p", { className: "controls" }, more, " ", matches)]);

  /** @type {(cell: HTMLElement, column: number) => void} */
  function makeSortable(cell, column) {
    if (order.column === column) cell.ariaSort = order.sign > 0 ? "ascending" : "descending";
    setChildren(cell, button(cell.textContent, () => {
      Object.assign(order, { column, sign: order.column === column ? -order.sign : 1 });
      show(shown);
      rows.querySelectorAll("button")[column].focus();
    }));
  }

  /** @param {number} limit */
  function show(limit) {
    const words = inputById("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = entries.filter((entry) => words.every((word) => entry.text.includes(word)));
    if (order.column >= 0) {
      found.sort((...pair) => {
        const [a, b] = pair.map((entry) => entry.values[order.column] ?? -1);
        return order.sign * (a < b ? -1 : +(a > b));
      });
    }
    const cells = found.slice(0, limit).map(({ id, values }) =>
      values.map((value, column) => (column === 0 ? linkTo(id, value) : cellOf(headings[column], value))));
    const made = table(headings, cells, `No ${noun} matches.`);
    made.querySelectorAll("th").forEach(makeSortable);
    made.querySelectorAll("tbody tr").forEach((row, place) => row.classList.toggle("outage", found[place].isOutage));
    for (const row of made.querySelectorAll("tr")) {
      row.onclick = (event) => event.target instanceof HTMLAnchorElement || row.querySelector("a")?.click();
    }
    setChildren(rows, made);
    matches.textContent = found.length > PAGE || words.length ? `${figure(cells.length)} of ${figure(found.length)} shown` : "";
    more.hidden = found.length <= limit;
    shown = limit;
  }
  return () => show(PAGE);
}

/** @type {(items: {id: string}[], total: number, noun: string) => string} */
function aboutRecords(items, total, noun) {
  const ladders = items.filter((item) => report.reportOf || report.details.has(item.id)).length;
  if (total === ladders) return total > TOP ? "Failures come first." : "";
  const drawn = ladders < items.length ? `, and ${figure(ladders)} of those have a ladder` : "";
  return `Failures come first. The totals above are exact. The list has ${figure(items.length)} of ${counted(total, noun)}${drawn}. Select fewer to see others.`;
}

function showLists() {
  const { data } = report;
  const findingTotal = sum(Object.values(data.severities));
  const findingsLeft = findingTotal - sum(data.findings.map((finding) => finding.count));
  const hasRepeats = data.findings.some((finding) => finding.count > 1);
  const lists = [
    makeList({
      noun: "session",
      items: data.sessions,
      about: aboutRecords(data.sessions, sessionTotal(), "session"),
      target: (session) => session.id,
      columns: {
        "Start (UTC)": (session) => brief(session.start),
        Service: (session) => session.service,
        Parties: parties,
        Outcome: (session) => session.outcome,
        Why: (session) => [session.errorInWords, session.ended_by && `ended: ${session.ended_by}`, ...session.rules].filter(Boolean).join("; "),
        "First frame#": (session) => session.first_frame,
      },
    }),
    makeList({
      noun: "call",
      items: data.calls,
      about: aboutRecords(data.calls, callTotal(), "call"),
      target: (call) => call.id,
      columns: {
        "Start (UTC)": (call) => brief(call.start),
        Link: (call) => call.link,
        Parties: (call) => call.parties,
        Result: (call) => call.result,
        Why: (call) => call.why,
        "Talk (s)#": (call) => (call.talk === null ? null : +call.talk.toFixed(1)),
        "First frame#": (call) => call.first_frame,
      },
    }),
    makeList({
      noun: "finding",
      items: data.findings,
      about: [
        "By impact.",
        hasRepeats && "Findings that say the same are one row, with the first as an example.",
        findingsLeft && `${figure(findingsLeft)} of ${figure(findingTotal)} are left out.`,
      ].filter(Boolean).join(" "),
      target: (/** @type {Finding} */ finding) => finding.example,
      columns: hasRepeats ? { ...FINDING_COLUMNS, "Count#": (/** @type {Finding} */ finding) => finding.count } : FINDING_COLUMNS,
    }),
    makeList({
      noun: "event",
      items: data.events,
      about: data.eventCount > data.events.length ? `${figure(data.events.length)} of ${figure(data.eventCount)}; outages are kept first.` : "",
      target: (event) => event.example,
      isOutage: (event) => event.isOutage || event.ended > 0,
      columns: {
        "Time (UTC)": (event) => brief(event.time),
        Link: (event) => event.link,
        Event: (event) => event.event,
        Party: (event) => event.party,
        Circuits: (event) => event.circuits,
        "Calls ended#": (event) => event.ended || null,
        Detail: (event) => event.detail,
        "Frame#": (event) => event.frame,
      },
    }),
  ];
  const search = () => lists.forEach((show) => show());
  search();
  byId("search").oninput = search;
  byId("search").hidden = report.records.size + data.findings.length + data.events.length === 0;
  if (outcomeTotal("failed") || (!data.results.failed && !data.results.dropped && sessionTotal())) sectionOf("calls").before(sectionOf("sessions"));
}
