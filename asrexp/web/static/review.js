// The page that checks a manifest: which row is the current one, and what each action does to it.

import { actionOf } from "./review-keys.js";
import { focusLetters, offerLetters } from "./review-letters.js";
import { Line } from "./review-line.js";
import { arrange, load, manifest, save } from "./review-manifest.js";
import { fetchSound, pauseAt, playPart, withEdge } from "./review-sound.js";
import { byId, element, settings } from "./shared.js";

const PAGE = 25, STEP = 0.03;
const REPEATING = ["up", "down", "startEarlier", "startLater", "endEarlier", "endLater"];
let lines = new Map(), place = 0, current = null;
let decided = null;  // the line that was just accepted, until the user moves. F then means that one.
let latestPlay = 0, latestPage = 0;

const tell = text => { byId("done").textContent = text; };

// For each label, the two surest rows that have it: one of them is another row than any given one.
function surestRows() {
  const surest = new Map(), sureness = row => row.confidence + row.checked;
  for (const row of settings.prose ? [] : manifest.rows) {
    if (row.text) surest.set(row.text, [...surest.get(row.text) ?? [], row].sort((a, b) => sureness(b) - sureness(a)).slice(0, 2));
  }
  return surest;
}

function exampleAddress(row, surest) {
  const label = row.text || row.suggestion, given = settings.examples.indexOf(label), other = surest.get(label)?.find(one => one !== row);
  return given >= 0 ? `/example/${given}` : other && `/sound?id=${other.id}`;
}

function render() {
  const { rows } = manifest, found = rows.indexOf(current?.row);
  place = found >= 0 ? found : Math.max(0, Math.min(place, rows.length - 1));
  const first = place - place % PAGE, surest = surestRows(), body = byId("rows");
  lines = new Map(rows.slice(first, first + PAGE).map(row => [row, lines.get(row) ?? new Line(row, actions)]));
  current = lines.get(rows[place]);
  const wanted = [...lines.values()].map(line => line.element);
  [...body.children].filter(child => !wanted.includes(child)).forEach(child => child.remove());
  wanted.forEach((child, k) => { if (body.children[k] !== child) body.insertBefore(child, body.children[k] ?? null); });
  lines.forEach(line => line.refresh({ isCurrent: line === current, hasExample: !!exampleAddress(line.row, surest) }));
  const nChecked = rows.filter(row => row.checked).length, guessed = new Set(rows.filter(row => row.guessed).map(row => row.speaker));
  byId("status").textContent = `Clips ${first + 1} to ${first + lines.size} of ${rows.length}; ${nChecked} checked. Each change is saved at once.`;
  byId("undo").ariaDisabled = String(!manifest.canUndo);
  Object.assign(byId("speakers"), { checked: !guessed.size });
  if (guessed.size) [byId("guess").hidden, byId("names").textContent] = [false, [...guessed].join(", ")];
  loadSounds();
}

// One at a time, so that a change never waits behind a page of them.
async function loadSounds() {
  const page = ++latestPage;
  for (const line of [current, ...lines.values()]) if (page === latestPage) await line?.load();
}

// Shows a row, by its number. A click must not scroll, or what was pressed would move away.
function goTo(number, { focus = true } = {}) {
  const wasInBox = document.activeElement === current?.box, isPaging = document.activeElement.matches("#previous, #next, #undo");
  [place, current] = [number, null];
  render();
  if (!current || !focus) return;
  if (!isPaging) (settings.prose && wasInBox ? current.box : current.element).focus({ preventScroll: true });
  current.element.scrollIntoView({ block: "nearest" });
}

// Has the server make a change, and returns the rows that it left; or null, and then the page says why and offers `again`.
function attempt(change, again) {
  const problem = byId("problem");
  try {
    const rows = save(change);
    problem.hidden = true;
    tell("");
    return rows;
  } catch (error) {
    problem.hidden = false;
    problem.firstChild.textContent = `Not saved. ${error.message}`;
    Object.assign(byId("again"), { hidden: error.isStale, onclick: again });
    if (error.isStale) load();
    return null;
  } finally {
    render();
  }
}

// Returns whether the line now says this, checked. A word that is in no list may be a slip of the fingers.
function setText(line, typed, again) {
  const text = typed.normalize("NFC").trim(), isKnown = [...byId("words").options].some(option => option.value === text);
  if (!settings.prose && text && !isKnown && text !== line.row.text) {
    if (!confirm(`“${text}” is not in the list. Use it as a new word?`)) return false;
    byId("words").append(element("option", { value: text }));
  }
  if (!attempt({ kind: "text", id: line.row.id, text }, again)) return false;
  line.restore();
  return true;
}

// Saves what was typed in the current line. Returns false if that is still unsaved, and so the page must stay there.
function saveTyped() {
  const line = current;
  if (!line?.isTyped || setText(line, line.box.value, saveTyped)) return true;
  if (byId("problem").hidden) line.restore();  // The new word was declined.
  return !line.isTyped;
}

function moveTo(number, options) {
  if (!saveTyped()) return false;
  decided = null;
  goTo(number, options);
  return true;
}

// With no `text`, it is whatever the box holds at the time.
function decide(line, text) {
  if (!setText(line, text ?? line.box.value, () => decide(line, text))) return;
  const next = manifest.rows.indexOf(line.row) + 1;
  goTo(next);
  decided = line;
  if (next < manifest.rows.length) actions.play(current);
  else tell("That was the last one.");
}

async function play(loading, partOf, slowly = byId("slower").checked) {
  const turn = ++latestPlay, sound = await loading;
  if (sound && turn === latestPlay) playPart(sound, ...partOf(sound), slowly);
}

function hasTimes(line) {
  if (line.sound && !line.sound.isWhole) tell("This clip is too long to be cut here.");
  return line.sound?.isWhole;
}

function nudge(line, edge, step) {
  if (hasTimes(line)) retime(line, withEdge(line.sound, line.times, edge, line.times[edge] + step));
}

function retime(line, [start, end]) {
  return hasTimes(line) && attempt({ kind: "times", id: line.row.id, start, end }, () => retime(line, [start, end]));
}

function split(line) {
  const { value, selectionStart } = line.box, [before, after] = [value.slice(0, selectionStart), value.slice(selectionStart)];
  if (!before.trim() || !after.trim()) return tell("First put the text's cursor between the words that are to be parted.");
  if (!hasTimes(line)) return;
  const [start, end] = line.times, cut = line.cursor ?? pauseAt(line.sound, line.times, before.length / value.length);
  if (!attempt({ kind: "split", id: line.row.id, before, after, start, cut, end }, () => split(line))) return;
  if (!line.cursor) tell("The cut's time is a guess. To move it: Esc, then Shift with ← or →.");
  line.cursor = null;
  line.restore();
  line.box.focus();
  actions.play(line);
}

function join(line) {
  if (!attempt({ kind: "join", id: line.row.id, text: line.box.value }, () => join(line))) return;
  line.restore();
  actions.play(line);
}

function follow(line) {
  const texts = new Map(manifest.rows.map(row => [row, row.text]));
  const rows = saveTyped() && attempt({ kind: "follow", id: line.row.id }, () => follow(line));
  if (!rows) return;
  const moved = rows.filter(row => row !== line.row && row.text !== texts.get(row));
  moved.forEach(row => { row.followed = true; });
  render();
  tell(moved.length ? `${moved.length} later labels now follow from “${line.row.text}”.` : `The later labels follow from “${line.row.text}” already.`);
}

function undo() {
  if (current?.isTyped) return current.restore();
  const rows = attempt({ kind: "undo" }, undo);
  if (!rows) return;
  rows.forEach(row => { row.followed = false; });
  if (rows.length) moveTo(manifest.rows.indexOf(rows[0]));
  tell(rows.length ? "Undone." : "There is nothing to undo.");
}

function step(line, by) {
  if (moveTo(place + by) && settings.prose && current !== line) actions.play(current);
}

const actions = {
  split, join, follow, undo,
  accept: line => decide(line),
  suggested: line => line.row.suggestion && decide(line, line.row.suggestion),
  drop: line => decide(line, ""),
  edit: line => { line.box.focus(); if (!settings.prose) line.box.select(); },
  leave: line => { line.restore(); line.element.focus(); },
  letters: focusLetters,
  up: line => step(line, -1),
  down: line => step(line, 1),
  play: line => play(line.load(), () => line.times),
  slowly: line => play(line.load(), () => line.times, true),
  around: line => play(line.load(), sound => [sound.from, sound.to]),
  slower: line => { byId("slower").checked = !byId("slower").checked; actions.play(line); },
  example: line => {
    const address = exampleAddress(line.row, surestRows());
    if (address) play(fetchSound(address).catch(error => tell(error.message)), sound => [sound.start, sound.end]);
  },
  point: (line, time) => {
    const [start, end] = line.times;
    line.cursor = settings.prose && start < time && time < end ? time : null;
    line.draw();
    play(line.load(), () => [line.cursor ?? start, end]);
  },
  retime: (line, times) => retime(line, times) && actions.play(line),
  startEarlier: line => nudge(line, 0, -STEP),
  startLater: line => nudge(line, 0, STEP),
  endEarlier: line => nudge(line, 1, -STEP),
  endLater: line => nudge(line, 1, STEP),
};

document.onkeydown = event => {
  const name = current && actionOf(event, current);
  if (!name) return;
  event.preventDefault();
  if (event.repeat && !REPEATING.includes(name)) return;  // A held key must not accept what nobody has heard.
  if (!byId("rows").contains(event.target)) current.element.focus({ preventScroll: true });
  actions[name](name === "follow" ? decided ?? current : current);
};

// Pressing or focusing another row makes it the current one. While a text is unsaved, the other rows do nothing.
for (const type of ["pointerdown", "focusin", "click"]) {
  byId("rows").addEventListener(type, event => {
    const line = [...lines.values()].find(one => one.element.contains(event.target));
    if (!line || line === current || moveTo(manifest.rows.indexOf(line.row), { focus: false })) return;
    event.stopPropagation();
    event.preventDefault();
    current.box.focus();
  }, true);
}

// After the mouse has pressed a button, Space and Enter must not press it again.
document.addEventListener("click", event => {
  if (event.detail && document.activeElement.matches("button, [type=checkbox]")) current?.element.focus({ preventScroll: true });
});

function confirmSpeakers() {
  if (manifest.rows.some(row => row.guessed)) return attempt({ kind: "speakers" }, confirmSpeakers);
  render();
  tell("To take that back, use Undo.");
}

function rearrange() {
  const inTime = byId("in-time").checked;
  if (!saveTyped()) return void (byId("in-time").checked = !inTime);
  history.replaceState(null, "", inTime ? "#spoken" : location.pathname);
  arrange(inTime);
  moveTo(Math.max(manifest.rows.indexOf(current?.row), 0));
}

byId("undo").onclick = undo;
byId("previous").onclick = () => moveTo(place - place % PAGE - PAGE);
byId("next").onclick = () => moveTo(place - place % PAGE + PAGE);
byId("speakers").onchange = confirmSpeakers;
byId("in-time").onchange = rearrange;
window.onbeforeunload = event => { if (current?.isTyped) event.preventDefault(); };

try {
  load();
} catch (error) {
  [byId("problem").hidden, byId("problem").firstChild.textContent, byId("again").onclick] = [false, error.message, () => location.reload()];
}
byId("in-time").checked = location.hash === "#spoken";
const vocabulary = settings.prose ? [] : [...settings.words, ...manifest.rows.flatMap(row => [row.text, row.suggestion])];
for (const value of new Set(vocabulary.filter(Boolean))) byId("words").append(element("option", { value }));
offerLetters(() => current);
arrange(byId("in-time").checked);
goTo(Math.max(manifest.rows.findIndex(row => !row.checked), 0));
if (settings.prose) current?.box.focus();
