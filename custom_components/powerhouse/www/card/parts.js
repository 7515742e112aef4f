/** @import { Statement, Tone } from "../types.js" */
import { h } from "../lib/dom.js";

const RING = "M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18";

// Each tone has a shape of its own, for those who cannot tell the colours apart.
const ICONS = {
  normal: `${RING}M12 11v5M12 8v.1`,
  active: `${RING}M10 8.5l5 3.5-5 3.5z`,
  warning: "M12 3.5L2.5 20h19zM12 10v4M12 17v.1",
  alarm: "M8 3h8l5 5v8l-5 5H8l-5-5V8zM12 7.5v5.5M12 16.5v.1",
  live: "M2 12h5l3-7 4 14 3-7h5",
  off: "M12 3v8M7 6.5a8 8 0 1 0 10 0",
  met: "M4.5 12.5l5 5 10-11",
  unmet: "M6 6l12 12M18 6L6 18",
  stop: "M6 6h12v12H6z",
  trace: "M3 4v16h18M7 15l4-7 4 5 5-6",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
};

/**
 * @param {keyof typeof ICONS} name
 * @param {string} [label] read out, where no text beside it says the same
 */
export function icon(name, label) {
  const access = label ? { role: "img", "aria-label": label } : { "aria-hidden": "true" };
  return h("svg.icon", { viewBox: "0 0 24 24", ...access }, h("path", { d: ICONS[name] }));
}

/**
 * A state of affairs in words.
 * @param {Statement} said
 * @param {string} key which of a card's statements this is
 */
export function statement({ tone, text, reasons = [] }, key) {
  return h(
    "div.statement",
    { key, class: `${key} ${tone}` },
    icon(tone),
    h(
      "div",
      {},
      // Only the headline is announced: the reasons quote figures that never hold still.
      h("strong", { role: "status" }, text),
      reasons.length > 0 && h("ul", {}, reasons.map((reason) => h("li", {}, reason))),
    ),
  );
}

/**
 * @param {Tone} tone
 * @param {keyof typeof ICONS} shape
 * @param {string} text
 */
export function chip(tone, shape, text) {
  return h("span.chip", { class: tone }, icon(shape), text);
}

/** @param {[label: string, value: string][]} pairs */
export function figures(pairs) {
  return h(
    "dl.figures",
    {},
    pairs.map(([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value))),
  );
}

/**
 * @param {string} label
 * @param {string} value
 * @param {[value: string, text: string][]} options
 * @param {(value: string, element: HTMLSelectElement) => void} choose
 */
export function menu(label, value, options, choose) {
  const onchange = (/** @type {Event} */ event) => {
    const element = /** @type {HTMLSelectElement} */ (event.target);
    choose(element.value, element);
  };
  return h(
    "select",
    { key: label, "aria-label": label, ".value": value, onchange },
    options.map(([option, text]) => h("option", { key: option, value: option }, text)),
  );
}
