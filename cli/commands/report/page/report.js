// Opens a report, and moves between its overview and its ladders. The web page does that with many in turn.

/** @type {OpenReport} */
let report;
/** The link that led to the ladder that is open. @type {HTMLElement | null} */
let lastFocus = null;

/** @type {(page: Document) => ReportData} */
const dataOf = (page) => JSON.parse(page.getElementById("data")?.textContent ?? "");

/** @param {ReportData} data */
const detailsOf = (data) => new Map(data.details.map((detail) => [detail.id, { ...detail, messages: detail.rows.map((row) => data.messages[row]) }]));

/** @param {string} id */
const canOpen = (id) => report.records.has(id) || report.details.has(id);

/** @type {(id: string, text: Child) => Child} */
const linkTo = (id, text) => (canOpen(id) ? element("a", { href: `#${id}` }, text) : text);

function route() {
  if (!document.getElementById("overview")) return;
  const id = location.hash.slice(1);
  const wasOpen = !byId("detail").hidden;
  if (canOpen(id) && !wasOpen) {
    const { activeElement } = document;
    lastFocus = activeElement instanceof HTMLAnchorElement ? activeElement : document.querySelector(`.list a[href="#${id}"]`);
  }
  document.querySelector("dialog")?.close();
  byId("overview").hidden = canOpen(id);
  byId("detail").hidden = !canOpen(id);
  if (canOpen(id)) showDetail(id);
  else if (wasOpen) lastFocus?.focus();
}

/** @param {KeyboardEvent} event */
function obeyKey(event) {
  const isTyping = event.target instanceof HTMLInputElement || event.target instanceof HTMLTextAreaElement;
  if (!document.getElementById("overview")) return;
  if (event.key === "Escape" && !byId("detail").hidden) location.hash = "";
  if (event.key === "/" && !byId("overview").hidden && !isTyping) {
    event.preventDefault();
    byId("search").focus();
  }
}

/**
 * Fills the elements of report.html, which must be in the document.
 * @type {(data: ReportData, reportOf?: ReportOf) => void}
 */
function showReport(data, reportOf) {
  const records = new Map([...data.sessions, ...data.calls].map((record) => [record.id, record]));
  report = { data, records, details: detailsOf(data), reportOf };
  showOverview();
  showLists();
  addEventListener("hashchange", route);
  addEventListener("keydown", obeyKey);
  route();
}
