/** @import { Connection, ServerError } from "../types.js" */

const RETRY_MS = 2000;

/**
 * A websocket subscription that keeps trying. The library's own resumes only once, which fails
 * when Home Assistant has restarted and the integration is not loaded yet.
 * @template T
 */
export class Subscription {
  /** @type {ServerError | null} why the last attempt failed */
  error = null;
  active = false;
  #attempt = 0;
  #retry = 0;
  /** @type {(() => Promise<void>) | null} */
  #unsubscribe = null;

  /**
   * @param {Connection} connection
   * @param {object} message
   * @param {(event: T) => void} onEvent
   * @param {() => void} onChange told whenever `active` or `error` may have changed
   */
  constructor(connection, message, onEvent, onChange) {
    this.connection = connection;
    this.message = message;
    this.onEvent = onEvent;
    this.onChange = onChange;
    connection.addEventListener("ready", this.#open);
    connection.addEventListener("disconnected", this.#lost);
    this.#open();
  }

  close() {
    this.connection.removeEventListener("ready", this.#open);
    this.connection.removeEventListener("disconnected", this.#lost);
    this.#unsubscribe?.().catch(() => {});
    this.#forget();
  }

  // A new socket numbers its messages afresh: the old handle would cancel someone else's.
  #forget() {
    clearTimeout(this.#retry);
    this.#unsubscribe = null;
    this.active = false;
    return ++this.#attempt;
  }

  #lost = () => {
    this.#forget();
    this.onChange();
  };

  #open = async () => {
    const attempt = this.#forget();
    if (!this.connection.connected) return;
    const current = () => attempt === this.#attempt;
    try {
      const unsubscribe = await this.connection.subscribeMessage(
        (/** @type {T} */ event) => current() && this.onEvent(event),
        { ...this.message },
        { resubscribe: false },
      );
      if (!current()) return await unsubscribe();
      this.#unsubscribe = unsubscribe;
      this.active = true;
      this.error = null;
    } catch (error) {
      if (!current()) return;
      this.error = /** @type {ServerError} */ (error);
      this.#retry = setTimeout(this.#open, RETRY_MS);
    }
    this.onChange();
  };
}
