// Buttons for the language's letters that a keyboard may lack.

import { byId, element, settings } from "./shared.js";

// Letters that look like a plain one, but are not that one with an accent.
const LIKE = { a: "ɑæɐʌ", b: "ɓ", d: "ɗɖðđ", e: "ɛəǝ", f: "ƒ", g: "ɣɡ", h: "ħɦ", i: "ıɨɩɪ", k: "ƙ", l: "łɬ", n: "ŋɲ", o: "ɔøœ", s: "ʃß", t: "ʈθþ", u: "ʉʊ", v: "ʋ", y: "ƴ", z: "ʒ", "?": "ʔɂ" };
const bar = byId("letters");

function plain(letter) {
  const [base] = letter.normalize("NFD").toLowerCase();
  return Object.keys(LIKE).find(key => LIKE[key].includes(base)) ?? base;
}

// `currentLine` gives the line whose text the letters go into.
export function offerLetters(currentLine) {
  const letters = settings.letters.toSorted((a, b) => plain(a).localeCompare(plain(b)) || a.localeCompare(b));
  const buttons = letters.map(letter => element("button", { tabIndex: -1, onclick: () => insert(letter) }, letter));
  function insert(letter) {
    const { box } = currentLine();
    box.focus();
    // Unlike setRangeText, this keeps the box's own undo.
    if (!document.execCommand("insertText", false, letter)) box.setRangeText(letter, box.selectionStart, box.selectionEnd, "end");
  }
  bar.hidden = !letters.length;
  bar.append(...buttons);
  bar.onmousedown = event => event.preventDefault();  // The text keeps its cursor.
  bar.onkeydown = event => {
    const at = buttons.indexOf(event.target), onward = [...buttons.slice(at + 1), ...buttons.slice(0, at + 1)];
    const line = currentLine();
    const next = {
      ArrowRight: onward[0],
      ArrowLeft: onward.at(-2),
      Escape: line.box,
      Tab: event.shiftKey ? line.box : line.element.querySelector(".accept"),
    }[event.key] ?? onward.find(button => plain(button.textContent) === event.key);
    event.stopPropagation();
    if (next) {
      event.preventDefault();
      next.focus();
    }
  };
}

export const focusLetters = () => bar.firstChild.focus();
