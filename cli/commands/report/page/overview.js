// The top of the report: the verdict, the problems and the totals.

const TOP = 10;

/**
 * A call through a gateway is a session too, which fails if the number is busy. Its legs say whether that is a problem.
 * @param {string} outcome
 */
const outcomeTotal = (outcome) =>
  sum(Object.entries(report.data.services).map(([service, counts]) => (service === "interworking" ? 0 : counts[report.data.outcomes.indexOf(outcome)])));
const sessionTotal = () => sum(Object.values(report.data.services).flat());
const callTotal = () => sum(Object.values(report.data.results));
/** @param {string} kind */
const linesOf = (kind) => report.data.summary.filter((line) => line.kind === kind);

function showOverview() {
  showHeader();
  showProblems(false);
  showTotals();
  const [sessions, calls] = report.data.timelines;
  // A chart of a few records shows nothing that the lists do not.
  fill("timeline", sessionTotal() > TOP, () => timeline(sessions, "sessions", "unanswered"));
  fill("call-timeline", callTotal() > TOP, () => timeline(calls, "calls", "dropped"));
}

function showHeader() {
  const { data } = report;
  const { failed = 0, dropped = 0 } = data.results;
  const [refused, unanswered] = ["failed", "unanswered"].map(outcomeTotal);
  const parts = [
    failed + dropped && `${figure(failed + dropped)} of ${counted(callTotal(), "call")} ${[failed && "failed", dropped && "dropped"].filter(Boolean).join(" or ")}`,
    refused && `${figure(refused)} of ${counted(sum(data.outcomes.map(outcomeTotal)), "session")} failed`,
    unanswered && `${counted(unanswered, "session")} went unanswered`,
    data.severities.error && counted(data.severities.error, "proven fault"),
  ].filter(Boolean);
  const calm = callTotal() ? `Nothing went wrong in ${counted(callTotal(), "call")}` : "No calls";
  byId("verdict").textContent = parts.join("; ") || (data.problemCount ? `${counted(data.problemCount, "problem")}, and no failed call` : calm);
  const named = data.files.slice(0, 2);
  const more = data.fileCount - named.length;
  byId("scope").title = printable(data.files.join("\n"));
  setChildren(byId("scope"), dotted(
    named.join(", ") + (more ? ` and ${figure(more)} more` : ""),
    `${counted(data.frames, "frame")}, ${counted(callTotal(), "call leg")}`,
    data.extent.length && `${data.extent.map(brief).join(" to ")} UTC`,
    data.isSelection && "a selection",
    data.isRedacted && "numbers, names and addresses are pseudonyms",
    `callstate ${data.version}`,
  ));
  setChildren(byId("caveats"), linesOf("caveat").map((caveat) => element("li", {}, caveat.text)));
  byId("caveats").hidden = linesOf("caveat").length === 0;
}

/** @param {boolean} all */
function showProblems(all) {
  const { data, records, reportOf } = report;
  const lines = data.summary.filter((line) =>
    line.isProblem ? all || line.isOnScreen : ["call", "session"].includes(line.kind) || (line.kind === "capture" && !data.extent.length));
  const rows = lines.map((line) => {
    const className = line.isProblem ? (line.isSerious ? "error" : "warning") : "";
    const link = line.example !== null && records.has(line.example) && linkTo(line.example, line.count === 1 ? "Open" : "Example");
    // Who has the capture in the page has no use for a command.
    const command = !reportOf && line.command && element("div", {}, element("code", {}, line.command));
    return [element("span", { className }, figure(line.count)), element("span", { className: `label ${className}` }, line.label), [line.text, " ", link, command]];
  });
  const rest = data.problemCount - lines.filter((line) => line.isProblem).length;
  const more = all
    ? soft(`And ${figure(rest)} more: see callstate summary --all.`)
    : element("p", { className: "controls" }, button(`Show ${counted(rest, "more problem")}`, () => showProblems(true)));
  setChildren(byId("problems"), table(["Count#", "What", "Problem"], rows, ""), rest > 0 && more);
}

function showTotals() {
  const { data } = report;
  /** @type {(value: number | null, shown: (value: number) => string) => string} */
  const orDash = (value, shown) => (value === null ? "-" : shown(value));
  /** @param {number} ratio */
  const percent = (ratio) => `${+(100 * ratio).toFixed(1)}%`;
  /** @param {number} count */
  const andMore = (count) => count > 0 && soft(`And ${figure(count)} more.`);

  const links = linesOf("link").slice(0, TOP);
  // With --separate, a link's name has that of its file.
  if (links.some((line) => line.label.length > 40)) sectionOf("links").style.gridColumn = "1 / -1";
  fill("links", links.length, () => [
    table(["Link", "Attempts#", "Answered#", "ASR#", "NER#", "Post-dial#", "Talk#"], links.map((line) => [
      searchLink(line.label, line.label.replace(" in ", " ")), figure(line.attempts), figure(line.answered),
      orDash(line.asr, percent), orDash(line.ner, percent), orDash(line.post_dial_delay, duration), orDash(line.talk, duration),
    ])),
    andMore(data.linkCount - links.length),
    soft(linesOf("total").filter((line) => line.name === "calls").map((line) => `${figure(line.count)} ${line.label}: ${line.text}`)),
  ]);

  const failed = data.outcomes.indexOf("failed");
  const services = Object.entries(data.services).sort((a, b) => b[1][failed] - a[1][failed] || sum(b[1]) - sum(a[1]));
  fill("services", services.length, () => [
    table(["Service", ...data.outcomes.map((outcome) => `${outcome}#`)], services.map(([service, counts]) => [
      searchLink(service, service),
      ...counts.map((count, index) => element("span", { className: count ? data.outcomes[index] : "soft" }, figure(count))),
    ])),
  ]);

  const responses = data.responses.sort((a, b) => b.seconds[1] - a.seconds[1]);
  fill("responses", responses.length, () => [
    table(["Operation", "Answers#", "Median#", "95%#", "Longest#"], responses.slice(0, TOP).map((item) => [
      item.operation, figure(item.count), ...item.seconds.map(duration),
    ])),
    andMore(responses.length - TOP),
  ]);
}

/** @param {number} seconds */
function period(seconds) {
  const units = Object.entries({ day: 86400, hour: 3600, minute: 60 });
  const [unit, size] = units.find(([, size]) => seconds % size === 0) ?? ["second", 1];
  return counted(seconds / size, unit);
}

/**
 * The bars count by outcome. `second` is what the colour of "unanswered" stands for.
 * @type {(timeline: Timeline, noun: string, second: string) => HTMLElement[]}
 */
function timeline({ bars, seconds }, noun, second) {
  const { outcomes } = report.data;
  /** @param {number} time */
  const clock = (time) => brief(new Date(time * 1000).toISOString()).replace(".000", "");
  const [first, last] = [bars[0].start, bars[bars.length - 1].start];
  const tallest = Math.max(...bars.map((bar) => sum(bar.counts)));
  const chart = element("div", { className: "chart", role: "img", ariaLabel: `Failed, ${second} and other ${noun} by start time` });
  for (let start = first; start <= last; start += seconds) {
    const counts = bars.find((bar) => bar.start === start)?.counts ?? outcomes.map(() => 0);
    /** @param {string} outcome */
    const count = (outcome) => counts[outcomes.indexOf(outcome)];
    const title = `${clock(start)}: ${count("failed")} failed and ${count("unanswered")} ${second} of ${sum(counts)}`;
    const parts = ["failed", "unanswered", "incomplete", "succeeded"].map((outcome) =>
      element("span", { className: outcome, style: `height: max(${(100 * count(outcome)) / tallest}%, ${count(outcome) ? 2 : 0}px)` }));
    chart.append(element("div", { title }, parts));
  }
  const ends = [first, last + seconds].map((time) => element("span", {}, clock(time)));
  const key = [toned("failed"), ", ", element("span", { className: "unanswered" }, second), ` and other ${noun}, by start: up to ${figure(tallest)} in ${period(seconds)}.`];
  return [chart, element("p", { className: "soft axis" }, ends), soft(key)];
}
