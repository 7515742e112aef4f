/** @import { Check, Command, Outcome, Preview } from "../types.js" */
/** @import { DeviceCard } from "../card/device-card.js" */
import { now } from "../lib/feed.js";

const PREVIEW_MS = 500;
/** Good news goes by itself. Any other outcome waits to be dismissed. */
const CONFIRMED_MS = 20000;

/**
 * @typedef {object} Attempt one command, from the first tap to its outcome
 * @property {Command} command
 * @property {"selecting" | "selected" | "executing" | "done"} step
 * @property {Check[]} checks
 * @property {number} window the seconds that the arming had at first
 * @property {string} [outcome]
 * @property {string} [reason]
 */

/** The two steps of a command. It relays what the server says, and judges nothing itself. */
export class Selection {
  /** @type {Attempt | null} */
  attempt = null;
  #card;

  /** @param {DeviceCard} card */
  constructor(card) {
    this.#card = card;
  }

  get remaining() {
    const { feed } = this.#card;
    return feed.guards.arming?.mine ? Math.max(0, feed.armedUntil - now()) : 0;
  }

  /**
   * The first step.
   * @param {Command} command
   */
  async select(command) {
    const attempt = this.#begin(command, "selecting");
    try {
      /** @type {Preview} */
      const { checks, refusal } = await this.#call("select", command);
      attempt.checks = checks;
      if (refusal) return this.#finish(attempt, refusal);
    } catch (error) {
      return this.#fail(attempt, "refused", error);
    }
    attempt.step = "selected";
    this.#card.paint();
    await this.#follow(attempt);
  }

  /** The second step. */
  async execute() {
    if (this.attempt?.step === "selected") await this.#send(this.attempt);
  }

  /**
   * A stop, which needs no selection and replaces any.
   * @param {Command} command
   */
  async direct(command) {
    const selected = this.#holding;
    const sending = this.#send(this.#begin(command, "executing"));
    if (selected) this.#disarm();
    await sending;
  }

  /**
   * A choice that moves nothing in the plant. Only its failure is worth a panel.
   * @param {Command} command
   */
  async choose(command) {
    // A selection was made for the old choice.
    if (this.#holding) this.dismiss();
    /** @type {Attempt} */
    const attempt = { command, step: "executing", checks: [], window: 0 };
    await this.#send(attempt);
    if (attempt.outcome !== "confirmed") this.attempt = attempt;
  }

  dismiss() {
    if (this.#holding) this.#disarm();
    const { root } = this.#card;
    if (root.activeElement?.closest(".selection")) {
      const button = root.querySelector(`[data-command="${this.attempt?.command.command}"]`);
      /** @type {HTMLElement | null} */ (button)?.focus({ preventScroll: true });
    }
    this.attempt = null;
    this.#card.refresh();
  }

  /** The card is out of sight: hold no selection, but keep an outcome for its return. */
  leave() {
    if (this.#holding) this.dismiss();
  }

  get #holding() {
    return this.attempt?.step === "selecting" || this.attempt?.step === "selected";
  }

  #disarm() {
    // If this is lost, the arming runs out by itself.
    this.#call("cancel").catch(() => {});
  }

  /**
   * @param {Command} command
   * @param {Attempt["step"]} step
   */
  #begin(command, step) {
    this.attempt = { command, step, checks: [], window: 0 };
    this.#card.paint();
    return this.attempt;
  }

  /**
   * Keep the checks current for as long as the selection stands.
   * @param {Attempt} attempt
   */
  async #follow(attempt) {
    const standing = () => this.attempt === attempt && attempt.step === "selected";
    attempt.window = this.remaining;
    while (standing()) {
      await new Promise((resolve) => setTimeout(resolve, PREVIEW_MS));
      if (!standing()) return;
      if (this.remaining === 0) {
        attempt.checks = [];
        return this.#finish(attempt, { outcome: "expired", cause: null, values: {} });
      }
      this.#call("preview", attempt.command).then(
        (/** @type {Preview} */ { checks }) => standing() && (attempt.checks = checks),
        () => standing() && (attempt.checks = []),
      );
    }
  }

  /** @param {Attempt} attempt */
  async #send(attempt) {
    const connected = this.#card.hass.connection.connected;
    attempt.step = "executing";
    attempt.checks = [];
    this.#card.refresh();
    try {
      this.#finish(attempt, await this.#call("execute", attempt.command));
    } catch (error) {
      // Unless the server turned it away, a command that left this page may have been obeyed.
      const code = /** @type {{code?: unknown} | undefined} */ (error)?.code;
      const turnedAway = !connected || (typeof code === "string" && code !== "unknown_error");
      this.#fail(attempt, turnedAway ? "refused" : "unknown", error);
    }
  }

  /**
   * @param {Attempt} attempt
   * @param {Outcome} result
   */
  #finish(attempt, { outcome, cause, values }) {
    if (outcome === "confirmed") {
      setTimeout(() => this.attempt === attempt && this.dismiss(), CONFIRMED_MS);
    }
    const reason = cause ? this.#card.words.cause(cause, values) : undefined;
    Object.assign(attempt, { step: "done", outcome, reason });
    this.#card.refresh();
  }

  /**
   * @param {Attempt} attempt
   * @param {string} outcome
   * @param {unknown} error
   */
  #fail(attempt, outcome, error) {
    Object.assign(attempt, { step: "done", outcome, reason: this.#card.words.error(error) });
    this.#card.refresh();
  }

  /**
   * @param {"select" | "preview" | "cancel" | "execute"} verb
   * @param {Command} [command]
   * @returns {Promise<any>}
   */
  async #call(verb, command) {
    const { hass, config } = this.#card;
    // The library can hold a message until it reconnects. A command must leave now or never.
    if (!hass.connection.connected) throw new Error("Not connected");
    const what = command && { command: command.command, value: command.value };
    return hass.callWS({ type: `powerhouse/${verb}`, device_id: config.device_id, ...what });
  }
}
