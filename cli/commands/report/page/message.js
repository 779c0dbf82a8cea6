// One message: its fields beside its bytes, and its lines of a log.

const BYTES_IN_ROW = 8;

/**
 * Pointing at a field marks its bytes, and pointing at a byte marks its field. The arrow keys move among the fields.
 * @param {Outline} outline
 */
function outlineView({ fields, bytes, damage }) {
  const octets = (bytes?.match(/../g) ?? []).map((octet) => element("span", {}, octet));
  const rows = fields.map(([depth, start, end, name, value], place) =>
    element("div", { tabIndex: place ? -1 : 0, role: "listitem", style: `--depth: ${depth}` },
      element("span", { className: "soft" }, end - start > 1 ? `${start}-${end - 1}` : start),
      element("span", {}, element("span", { className: value ? "soft" : "group" }, name, value && ": "), value)));

  /** @param {number} chosen */
  function mark(chosen) {
    const [, start, end] = fields[chosen] ?? [0, 0, 0];
    rows.forEach((row, place) => row.classList.toggle("marked", place === chosen));
    octets.forEach((octet, offset) => octet.classList.toggle("marked", start <= offset && offset < end));
  }
  rows.forEach((row, place) => {
    row.onpointerenter = row.onfocus = () => mark(place);
    row.onkeydown = (event) => {
      const next = rows[place + ({ ArrowUp: -1, ArrowDown: 1 }[event.key] ?? NaN)];
      if (next) event.preventDefault();
      next?.focus();
    };
  });
  octets.forEach((octet, offset) => {
    const innermost = () => fields.findLastIndex(([, start, end]) => start <= offset && offset < end);
    octet.onpointerenter = () => mark(innermost());
    octet.onclick = () => rows[innermost()]?.focus();
  });

  const dump = [];
  for (let offset = 0; offset < octets.length; offset += BYTES_IN_ROW) {
    const spaced = octets.slice(offset, offset + BYTES_IN_ROW).flatMap((octet) => [octet, " "]);
    dump.push(element("div", {}, element("i", {}, offset), spaced));
  }
  return element("div", { className: "outline" },
    element("div", { className: "fields", role: "list", ariaLabel: "Fields" }, rows, damage && element("p", { className: "error" }, `damaged: ${damage}`)),
    element("div", { className: "bytes" }, bytes === null ? soft("The bytes are left out, as they hold numbers and names.") : dump));
}

/** @param {Message["log"]} log */
function logView(log) {
  const lines = log.map(({ number, text }) => element("div", {}, element("i", {}, number), text));
  return lines.length > 0 && element("div", { className: "log", tabIndex: 0, role: "region", ariaLabel: "Lines of the log" }, lines);
}

/** @type {(messages: Message[], first: number) => void} */
function openMessage(messages, first) {
  let place = first;
  const [name, source, content] = [element("h2", { id: "message-name" }), soft(""), element("div", {})];
  const [previous, next] = [button("← Previous", () => move(-1)), button("Next →", () => move(1))];
  const close = Object.assign(button("Close (Esc)", () => dialog.close()), { autofocus: true });
  const dialog = element("dialog", { onclose: () => dialog.remove() },
    element("div", {}, element("header", {}, element("div", {}, name, source), element("p", {}, previous, next, close)), content));
  dialog.setAttribute("aria-labelledby", name.id);

  /** @param {number} step */
  function move(step) {
    place = Math.min(Math.max(place + step, 0), messages.length - 1);
    const { frame, file, line, outline, log } = messages[place];
    setChildren(name, outline?.title ?? messages[place].name);
    setChildren(source, dotted(`frame ${frame} of ${file}`, line !== null && `line ${line}`));
    const missing = () => soft(["Left out to keep the page small: ", element("code", {}, `callstate decode --frame ${frame} CAPTURE`)]);
    if (content.contains(document.activeElement)) close.focus();
    setChildren(content, logView(log), outline ? outlineView(outline) : missing());
    [previous.ariaDisabled, next.ariaDisabled] = [String(place === 0), String(place === messages.length - 1)];
  }
  dialog.onkeydown = (event) => {
    // Esc closes only the message.
    event.stopPropagation();
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step && !document.activeElement?.matches(".log")) move(step);
  };
  dialog.onclick = (event) => event.target === dialog && dialog.close();
  move(0);
  byId("detail").append(dialog);
  dialog.showModal();
}
