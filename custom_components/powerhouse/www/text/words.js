/** @import { Details, Hass, ServerError } from "../types.js" */
import en from "./en.js";
import zhHans from "./zh-Hans.js";

/** @typedef {keyof typeof en} Phrase */

/** @type {Map<string, Words>} */
const byLanguage = new Map();

/** The cards' own phrases and the integration's translations, in one language. */
export class Words {
  /** @type {Record<string, string | undefined>} */
  #own;
  /** @type {Record<string, string | undefined>} */
  #integration = {};
  /** @type {Promise<void> | null} */
  #loading = null;

  /**
   * Pickers and editors are given no `hass`; the page's language is the viewer's too.
   * @param {string} [language]
   */
  static for(language = document.documentElement.lang) {
    const words = byLanguage.get(language) ?? new Words(language);
    byLanguage.set(language, words);
    return words;
  }

  /** @param {string} language */
  constructor(language) {
    this.language = language;
    this.#own = language === "zh-Hans" ? zhHans : en;
  }

  /**
   * Fetch the integration's messages and entity names. A failure is tried again next time.
   * @param {Hass} hass
   */
  load(hass) {
    const load = async (/** @type {string} */ category) => {
      /** @type {{resources: Record<string, string>}} */
      const { resources } = await hass.callWS({
        type: "frontend/get_translations",
        language: this.language,
        category,
        integration: ["powerhouse"],
      });
      Object.assign(this.#integration, resources);
    };
    this.#loading ??= Promise.all(["common", "entity", "exceptions", "selector"].map(load)).then(
      () => {},
      () => void (this.#loading = null),
    );
    return this.#loading;
  }

  /**
   * @param {Phrase} phrase
   * @param {Details} [values]
   */
  say(phrase, values = {}) {
    return fill(this.#own[phrase] ?? phrase, values);
  }

  /**
   * The phrase for a code that the server sent, if the cards have one.
   * @param {string} group
   * @param {unknown} code
   * @param {Details} [values]
   */
  find(group, code, values = {}) {
    const phrase = this.#own[`${group}.${code}`];
    return phrase === undefined ? undefined : fill(phrase, values);
  }

  /**
   * As `find`, but an unknown code is shown as it is.
   * @param {string} group
   * @param {unknown} code
   * @param {Details} [values]
   */
  code(group, code, values) {
    return this.find(group, code, values) ?? String(code);
  }

  /**
   * One of the journal's terms, so that the card, the CSV and the logbook agree.
   * @param {string} group
   * @param {string} code
   */
  term(group, code) {
    const key = `journal_${group}_${code.replaceAll(".", "_")}`;
    return this.#integration[`component.powerhouse.common.${key}`] ?? code;
  }

  /**
   * What the integration calls the entity with this key.
   * @param {string} key
   */
  entity(key) {
    const named = (/** @type {string} */ platform) =>
      this.#integration[`component.powerhouse.entity.${platform}.${key}.name`];
    const platforms = ["sensor", "binary_sensor", "number", "switch", "select", "button"];
    return platforms.map(named).find(Boolean) ?? key.replaceAll("_", " ");
  }

  /**
   * What the integration's forms call a choice, such as a device's variant.
   * @param {string} selector
   * @param {string} name
   */
  option(selector, name) {
    return this.#integration[`component.powerhouse.selector.${selector}.options.${name}`] ?? name;
  }

  /**
   * Why the station refused a command, or why it failed.
   * @param {string} cause
   * @param {Details} [values]
   */
  cause(cause, values = {}) {
    const message = this.#integration[`component.powerhouse.exceptions.${cause}.message`];
    return message ? fill(message, values) : cause;
  }

  /** @param {unknown} failure what a websocket call was rejected with */
  error(failure) {
    const error = /** @type {ServerError} */ (failure ?? {});
    const known = this.find("error", error.code);
    if (known) return known;
    const key = error.translation_key;
    if (key) return this.cause(key, error.translation_placeholders);
    return typeof error.code === "string" && error.message ? error.message : this.say("error.lost");
  }
}

/**
 * @param {string} template
 * @param {Details} values
 */
function fill(template, values) {
  return template.replace(/\{(\w+)\}/g, (_, name) => String(values[name] ?? "—"));
}
