/** @import { Catalog, Command, Hass, Role, Statement } from "../types.js" */
/** @import { Child } from "../lib/dom.js" */
import { lockouts } from "../commands/lockouts.js";
import { COMMAND_STYLES, commandPanel } from "../commands/panel.js";
import { Selection } from "../commands/selection.js";
import { h } from "../lib/dom.js";
import { Feed, now } from "../lib/feed.js";
import { Subscription } from "../lib/subscription.js";
import { Card } from "./card.js";
import { chip, statement } from "./parts.js";

/** A card for one device: its name, how live its picture is, the picture, and its commands. */
export class DeviceCard extends Card {
  feed = new Feed();
  selection = new Selection(this);
  /** @type {Subscription<any> | null} */
  #subscription = null;

  /**
   * @param {Role} role
   * @param {string} styles
   */
  constructor(role, styles) {
    super(COMMAND_STYLES + styles);
    this.deviceRole = role;
  }

  /** @override */
  setConfig(/** @type {Card["config"]} */ config) {
    const changed = config.device_id !== this.config.device_id;
    if (changed) this.feed.forget();
    super.setConfig(config);
  }

  /** @override */
  watch() {
    if (!this.config.device_id) return () => {};
    const subscription = new Subscription(
      this.hass.connection,
      { type: "powerhouse/subscribe", device_id: this.config.device_id },
      (/** @type {import("../types.js").FeedEvent} */ event) => {
        this.feed.take(event, now());
        this.onFeed();
        this.refresh();
      },
      this.refresh,
    );
    this.#subscription = subscription;
    return () => {
      this.selection.leave();
      subscription.close();
      this.feed.pause();
    };
  }

  /** Called for every message, however rarely the card repaints. */
  onFeed() {}

  /** @returns {Statement | null} what the device is doing, when it is live */
  summary() {
    return null;
  }

  /** @returns {Child} the live picture */
  picture() {
    return null;
  }

  /** @returns {Child} what stays true when the readings are old */
  footer() {
    return null;
  }

  /** @returns {Command[]} */
  commands() {
    return [];
  }

  /** @returns {Child} controls that go before the command buttons */
  controls() {
    return null;
  }

  /** @override */
  view() {
    const { feed, words, config } = this;
    const problem = this.#misconfiguration();
    if (problem) return statement({ tone: "warning", text: problem }, "problem");
    const { device, guards } = feed;
    const state = feed.state(now());
    const frozen = state !== "live" && state !== "off";
    // A device that is switched off after each use goes stale on its way out.
    const calm = !frozen || state === "connecting" || (state === "stale" && device?.usually_off);
    const tone = calm ? "normal" : "warning";
    const age = Math.round(feed.age(now()));
    const summary = state === "live" ? this.summary() : null;
    const shape = state === "live" || state === "off" ? state : tone;
    return [
      h(
        "header",
        { "data-state": state },
        h("div", {}, h("h2", {}, this.heading), h("p.note", {}, this.#subtitle())),
        chip(tone, shape, words.say(`link.${state}`, { age })),
      ),
      statement(summary ?? { tone, text: words.code("link", `${state}.why`) }, "summary"),
      guards.stop_pending &&
        statement({ tone: "alarm", text: words.say("guard.stop_pending") }, "stop-pending"),
      lockouts(this),
      h("div.body", { "data-frozen": frozen }, this.picture()),
      device && device.access !== "monitor" && !config.hide_commands && commandPanel(this),
      this.footer(),
    ];
  }

  get deviceName() {
    const registered = this.hass.devices[this.config.device_id ?? ""];
    return registered?.name_by_user ?? registered?.name ?? this.feed.device?.name ?? "";
  }

  get heading() {
    return this.config.title || this.deviceName;
  }

  #subtitle() {
    const { device } = this.feed;
    const notes = [
      device?.model_name,
      device?.access === "monitor" && this.words.say("device.monitor_only"),
      device?.simulated && this.words.say("device.simulated"),
    ];
    return notes.filter(Boolean).join(" · ");
  }

  #misconfiguration() {
    const error = this.#subscription?.error;
    const role = this.feed.device?.role ?? this.deviceRole;
    if (!this.config.device_id) return this.words.say("device.choose");
    if (error?.code === "not_found") return this.words.say("device.gone");
    if (error?.code === "unauthorized") return this.words.say("error.unauthorized");
    return role === this.deviceRole ? null : this.words.say(`device.needs.${this.deviceRole}`);
  }
}

/**
 * A new card's options: the first device that it can show.
 * @param {Hass} hass
 * @param {Role} role
 */
export async function firstDevice(hass, role) {
  /** @type {Catalog} */
  const { devices } = await hass.callWS({ type: "powerhouse/devices" });
  return { device_id: devices.find((device) => device.role === role)?.device_id };
}
