// Which action a key asks for.

import { settings } from "./shared.js";

const ON_A_ROW = {
  " ": "play", a: "around", l: "slower", Enter: "accept", r: "edit", d: "drop", u: "undo", "Ctrl+z": "undo",
  ArrowUp: "up", ArrowDown: "down", ArrowLeft: "startEarlier", ArrowRight: "startLater",
  "Shift+ArrowLeft": "endEarlier", "Shift+ArrowRight": "endLater",
  ...(settings.prose ? { j: "join", PageUp: "up", PageDown: "down", "Ctrl+Enter": "play" } : { e: "example", s: "suggested" }),
  ...(settings.follows && { f: "follow" }),
};
const IN_A_BOX = {
  Enter: "accept", Escape: "leave", "Ctrl+Enter": "play", "Ctrl+Shift+Enter": "slowly",
  ...(settings.prose && { "Shift+Enter": "split", PageUp: "up", PageDown: "down" }),
  ...(settings.letters.length && { Tab: "letters" }),
};

// A key goes by its letter. On a layout of another script, it goes by the Latin letter that has its place.
function nameOf({ key, code, ctrlKey, metaKey, shiftKey }) {
  const isForeign = key === "Process" || /^(?!\p{Script=Latin})[\p{L}\p{M}]/u.test(key);
  const letter = isForeign ? code.match(/^Key(.)$/)?.[1] : /^\p{L}$/u.test(key) && key;
  return `${ctrlKey || metaKey ? "Ctrl+" : ""}${letter ? letter.toLowerCase() : `${shiftKey ? "Shift+" : ""}${key}`}`;
}

// The name of the action, or undefined if the key is the browser's to handle.
export function actionOf(event, line) {
  if (event.altKey || event.isComposing || !event.key) return undefined;
  const name = nameOf(event);
  if (event.target === line.box) return name === "Ctrl+z" && !line.isTyped ? "undo" : IN_A_BOX[name];
  const pressed = { Enter: "button", " ": "button, input" }[name];
  return pressed && event.target.matches(pressed) ? undefined : ON_A_ROW[name];
}
