"use strict";
// Building blocks. Text from the capture reaches the page only through `setChildren`, as text nodes. The ladders are the
// exception: they come escaped.

// Controls, and the marks that reorder or hide text. Tabs, line breaks and the two joiners stay.
const UNPRINTABLE = /(?![\t\n\u200c-\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** @param {string} text */
const printable = (text) => text.replace(UNPRINTABLE, "\ufffd");

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));
/** @param {string} id */
const sectionOf = (id) => /** @type {HTMLElement} */ (byId(id).closest("section"));

/** @param {number[]} numbers */
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
/** @param {number} number */
const figure = (number) => number.toLocaleString("en");
/** @type {(number: number, noun: string) => string} */
const counted = (number, noun) => `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;
/** @param {string} time */
const brief = (time) => time.replace("T", " ").replace(/(\.\d{3})\d*/, "$1").replace("Z", "");
/** @param {number} seconds */
const duration = (seconds) => (seconds < 1 ? `${+(seconds * 1000).toPrecision(3)} ms` : `${+seconds.toPrecision(3)} s`);
/** @param {unknown[]} parts */
const dotted = (...parts) => parts.filter(Boolean).join(" · ");

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {object} properties
 * @param {Children[]} children Null, undefined and false stand for none.
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  setChildren(made, ...children);
  return Object.assign(made, properties);
}

/** @type {(parent: Element, ...children: Children[]) => void} */
function setChildren(parent, ...children) {
  const present = children.flat().filter((child) => child !== null && child !== undefined && child !== false);
  parent.replaceChildren(...present.map((child) => (child instanceof Node ? child : printable(String(child)))));
}

/** @param {string} word */
const toned = (word) => element("span", { className: word }, word);
/** @param {Children} text */
const soft = (text) => element("p", { className: "soft" }, text);
/** @param {string} text */
const heading = (text) => element("h2", {}, text);
/** @type {(text: Children, onclick: () => void) => HTMLButtonElement} */
const button = (text, onclick) => element("button", { type: "button", onclick }, text);

/**
 * @param {string[]} headings One that ends in # is over a column of figures.
 * @param {Children[][]} rows
 */
function table(headings, rows, none = "None.") {
  if (rows.length === 0) return soft(none);
  /** @type {(tag: "th" | "td", cells: Children[]) => HTMLElement} */
  const row = (tag, cells) => element("tr", {}, cells.map((cell, column) => {
    const made = element(tag, { className: headings[column].endsWith("#") ? "count" : "" }, cell);
    // On a narrow screen a row is a card, in which each cell has its heading.
    made.dataset.heading = headings[column].replace("#", "");
    return made;
  }));
  const head = row("th", headings.map((text) => text.replace("#", "")));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, rows.map((cells) => row("td", cells))));
}

/**
 * A section with nothing to show is left out.
 * @type {(id: string, isNeeded: unknown, content: () => Children[]) => void}
 */
function fill(id, isNeeded, content) {
  sectionOf(id).hidden = !isNeeded;
  if (isNeeded) setChildren(byId(id), ...content());
}
