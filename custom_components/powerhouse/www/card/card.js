/** @import { CardConfig, Hass } from "../types.js" */
/** @import { Child } from "../lib/dom.js" */
import { render } from "../lib/dom.js";
import { Words } from "../text/words.js";
import { validate } from "./editor.js";
import { BASE } from "./styles.js";

/** Between repaints, at least and at most: ages and countdowns move with no message. */
const FASTEST_MS = 80;
const SLOWEST_MS = 200;

/** What all cards share: they hold subscriptions only while someone can see them. */
export class Card extends HTMLElement {
  /** @type {CardConfig} */
  config = {};
  words = Words.for();
  root = this.attachShadow({ mode: "open" });
  /** @type {Hass | undefined} */
  #hass;
  /** @type {(() => void) | null} */
  #stop = null;
  #timer = 0;
  #paintedAt = 0;
  #resizes = new ResizeObserver(() => this.#review());
  #style = document.createElement("style");
  #surface = document.createElement("ha-card");

  /** @param {string} styles */
  constructor(styles) {
    super();
    this.#style.textContent = BASE + styles;
    this.root.append(this.#style, this.#surface);
  }

  /** @param {CardConfig} config */
  setConfig(config) {
    validate(config);
    this.#pause();
    this.config = config;
    this.#review();
  }

  get hass() {
    return /** @type {Hass} */ (this.#hass);
  }

  set hass(hass) {
    this.#hass = hass;
    this.toggleAttribute("dark", hass.themes.darkMode);
    if (this.words.language !== hass.language) {
      this.#pause();
      this.words = Words.for(hass.language);
    }
    if (!this.#stop) this.#review();
  }

  connectedCallback() {
    document.addEventListener("visibilitychange", this.#review);
    this.#resizes.observe(this);
    this.#review();
  }

  disconnectedCallback() {
    document.removeEventListener("visibilitychange", this.#review);
    this.#resizes.disconnect();
    this.#pause();
  }

  getCardSize() {
    return 9;
  }

  getGridOptions() {
    return { columns: 12, min_columns: 9 };
  }

  /**
   * Subscribe to what the card shows.
   * @returns {() => void} what undoes it
   */
  watch() {
    throw new TypeError("A card must say what it watches");
  }

  /** @returns {Child} */
  view() {
    throw new TypeError("A card must say what it shows");
  }

  /** Repaint soon. Readings can come far faster than anyone can read them. */
  refresh = () => {
    if (!this.#stop) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.paint, this.#paintedAt + FASTEST_MS - performance.now());
  };

  paint = () => {
    clearTimeout(this.#timer);
    if (this.#stop) this.#timer = setTimeout(this.paint, SLOWEST_MS);
    this.#paintedAt = performance.now();
    render(this.#surface, this.view());
  };

  #review = () => {
    const visible = this.isConnected && !document.hidden && this.getClientRects().length > 0;
    if (!visible || !this.#hass) {
      this.#pause();
    } else if (!this.#stop) {
      this.#stop = this.watch();
      this.words.load(this.hass).then(this.refresh);
      this.paint();
    }
  };

  #pause() {
    if (!this.#stop) return;
    this.#stop();
    this.#stop = null;
    // Whatever shows in the instant of coming back must not claim to be live.
    this.paint();
  }
}

/**
 * Define a card's element, and list it in the card picker.
 * @param {"synchroscope" | "transfer-switch" | "speed" | "journal"} name
 * @param {CustomElementConstructor} element
 */
export function defineCard(name, element) {
  const type = `powerhouse-${name}`;
  if (customElements.get(type)) return;
  customElements.define(type, element);
  (window.customCards ??= []).push({
    type,
    preview: true,
    get name() {
      return Words.for().say(`card.${name}`);
    },
    get description() {
      return Words.for().say(`card.${name}.about`);
    },
  });
}
