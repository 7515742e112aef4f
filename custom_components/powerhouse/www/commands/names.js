/** @import { Value } from "../types.js" */
/** @import { Words } from "../text/words.js" */

/**
 * What a command does, as its button and the journal put it.
 * @param {Words} words
 * @param {string} command
 * @param {Value} [value]
 */
export function commandName(words, command, value) {
  const action = words.find("command", `${command}.${value}`) ?? words.find("command", command);
  if (action) return action;
  const name = words.entity(command);
  return value == null ? name : `${name} → ${valueName(words, value)}`;
}

/**
 * @param {Words} words
 * @param {Value} value
 */
export function valueName(words, value) {
  return words.code("value", typeof value === "object" ? JSON.stringify(value) : value);
}
