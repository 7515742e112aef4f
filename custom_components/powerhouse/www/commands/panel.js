/** @import { Check, Command, Tone } from "../types.js" */
/** @import { DeviceCard } from "../card/device-card.js" */
/** @import { Attempt } from "./selection.js" */
import { icon, statement } from "../card/parts.js";
import { h } from "../lib/dom.js";
import { commandName } from "./names.js";

export const COMMAND_STYLES = `
/* Room for two reasons, so that the buttons do not move under a finger as they come and go. */
ha-card:has(.commands) .summary { min-height: 73px; align-items: center; }
.commands > * { flex: 1 1 auto; }
.commands > select { flex: 1 1 40%; }
.commands [aria-expanded="true"] { border-color: var(--active); color: var(--active);
  box-shadow: inset 0 0 0 1px var(--active); }
.commands .direct { border: 2px solid var(--solid); }
.selection { padding: 12px; border: 2px solid var(--active); border-radius: 8px; gap: 10px; }
.selection[data-step="done"] { border-color: var(--rule); }
.selection h3 { font-size: 16px; color: var(--ink); text-transform: none; letter-spacing: 0; }
.selection button { flex: 1; }
.selection:not(:has([data-met="false"])) .execute { background: var(--active);
  border-color: var(--active); color: var(--paper); }
.checks li { display: flex; gap: 8px; padding: 2px 0; }
.checks .warning strong { color: var(--tone); }
.checks small { display: block; color: var(--ink); }
.countdown { height: 4px; margin-top: 4px; border-radius: 2px; background: var(--rule); }
.countdown div { height: 100%; border-radius: 2px; background: var(--active); }
`;

/** @type {Record<string, Tone | undefined>} */
const TONES = { confirmed: "normal", expired: "normal", failed: "alarm" };

/**
 * A device's command buttons and, under them, the command that was chosen. The buttons stay
 * where they are, so that a double tap cannot land on Execute and Abort is never covered.
 * @param {DeviceCard} card
 */
export function commandPanel(card) {
  const offered = card.commands().filter((c) => card.feed.device?.commands.includes(c.command));
  const { attempt } = card.selection;
  return (
    offered.length > 0 && [
      h(
        "div.row.commands",
        { role: "group", "aria-label": card.words.say("panel.commands") },
        card.controls(),
        offered.map((command) => button(card, command)),
      ),
      othersAtWork(card),
      attempt && panel(card, attempt),
    ]
  );
}

/**
 * @param {DeviceCard} card
 * @param {Command} command
 */
function button(card, command) {
  const { selection, words } = card;
  const { attempt } = selection;
  const name = commandName(words, command.command, command.value);
  if (command.direct) {
    const onclick = () => selection.direct(command);
    const props = { key: `${command.command} direct`, "data-command": command.command, onclick };
    return h("button.direct", props, icon("stop"), name);
  }
  const busy = attempt?.step === "executing" || attempt?.step === "selecting";
  const chosen = attempt?.command.command === command.command && !attempt.command.direct;
  const onclick = () => {
    if (busy) return;
    selection.select(command);
    // To the panel and not to Execute: a second press of Enter must do nothing.
    focus(card, ".selection");
  };
  return h(
    "button",
    {
      key: command.command,
      "data-command": command.command,
      "aria-expanded": String(chosen && attempt.step !== "done"),
      "aria-disabled": String(busy),
      onclick,
    },
    name,
  );
}

/** @param {DeviceCard} card */
function othersAtWork({ feed, words, selection }) {
  const { arming, command } = feed.guards;
  if (selection.attempt && selection.attempt.step !== "done") return null;
  if (command && command.outcome === null) {
    const action = commandName(words, command.command, command.value);
    const text = words.say("guard.command", { action, by: command.by });
    return statement({ tone: "active", text }, "others");
  }
  return arming && statement({ tone: "active", text: words.say("guard.armed", arming) }, "others");
}

/**
 * @param {DeviceCard} card
 * @param {Attempt} attempt
 */
function panel(card, attempt) {
  const { words, selection } = card;
  const { command, step } = attempt;
  const action = commandName(words, command.command, command.value);
  const close = () => selection.dismiss();
  const execute = () => {
    focus(card, ".selection");
    selection.execute();
  };
  const onkeydown = (/** @type {KeyboardEvent} */ event) => {
    if (event.key === "Escape" && step !== "executing") close();
  };
  return h(
    "section.stack.selection",
    { tabindex: -1, "aria-label": action, "data-step": step, onkeydown },
    h(
      "div",
      {},
      h("h3", {}, action),
      h("p", {}, [card.deviceName, command.target].filter(Boolean).join(" · ")),
    ),
    attempt.checks.length > 0 && h("ul.checks", {}, attempt.checks.map((c) => check(card, c))),
    step === "selected" ? countdown(card, attempt) : progress(card, attempt),
    step !== "executing" &&
      h(
        "div.row",
        {},
        h("button", { onclick: close }, words.say(step === "done" ? "panel.done" : "panel.cancel")),
        step === "selected" && h("button.execute", { onclick: execute }, words.say("panel.execute")),
      ),
  );
}

/**
 * @param {DeviceCard} card
 * @param {Check} checked
 */
function check({ words }, { code, met, values }) {
  const label = words.code("check", code, values);
  // Said outright: a highlighted "System side dead" alone would read as news that it is.
  const unmet = h(
    "div",
    {},
    h("strong", {}, words.say("panel.unmet", { label })),
    h("small", {}, words.cause(code, values)),
  );
  return h(
    "li",
    { class: met ? "normal" : "warning", "data-check": code, "data-met": String(met) },
    met ? [icon("met", words.say("panel.met")), label] : [icon("unmet"), unmet],
  );
}

/**
 * @param {DeviceCard} card
 * @param {Attempt} attempt
 */
function countdown({ words, selection }, attempt) {
  const share = Math.min(1, selection.remaining / (attempt.window || selection.remaining || 1));
  return h(
    "div",
    { role: "timer" },
    words.say("panel.armed", { seconds: Math.ceil(selection.remaining) }),
    h("div.countdown", {}, h("div", { style: `width:${(share * 100).toFixed(1)}%` })),
  );
}

/**
 * @param {DeviceCard} card
 * @param {Attempt} attempt
 */
function progress({ words }, { step, outcome, reason }) {
  if (!outcome) return statement({ tone: "active", text: words.code("panel", step) }, "outcome");
  const text = words.code("outcome", outcome);
  const tone = TONES[outcome] ?? "warning";
  return statement({ tone, text, reasons: reason ? [reason] : [] }, "outcome");
}

/**
 * @param {DeviceCard} card
 * @param {string} selector
 */
function focus(card, selector) {
  /** @type {HTMLElement | null} */ (card.root.querySelector(selector))?.focus();
}
