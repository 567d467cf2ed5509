// The demo: sends what is said or dropped to be recognised, and lists the answers.

import { listen } from "./microphone.js";
import { ask, byId, clockTime, element, playFile, settings } from "./shared.js";

const MUTED = "The microphone gives no sound. It may be muted.";
const CAUSES = {
  NotAllowedError: "The browser may not use the microphone. Allow it with the icon beside the address, and start again.",
  NotFoundError: "No microphone was found. Plug one in, and start again.",
};
const waiting = [], warned = new Set();
let closeMicrophone = null, isMuted = false, pending = Promise.resolve();

const tell = text => { byId("message").textContent = text || (isMuted && closeMicrophone ? MUTED : ""); };
const post = async (address, query, body) => (await ask(`${address}?${new URLSearchParams(query)}`, { method: "POST", body })).json();
const note = (kind, text) => element("li", {}, element("p", { className: kind, dir: "auto" }, text));

function showWork() {
  byId("working").hidden = !waiting.length;
  byId("working").lastChild.textContent = `Recognising ${waiting[0]}${waiting.length > 1 ? `, and ${waiting.length - 1} more` : ""}…`;
}

// One after another, so that the answers keep the order of the words.
function inTurn(name, work) {
  waiting.push(name);
  showWork();
  pending = pending.then(work).finally(() => { waiting.shift(); showWork(); });
}

function recognizeSpoken(sound) {
  inTurn("what you said", async () => {
    try {
      const { answers, warnings } = await post("/recognize", { name: "The microphone" }, sound);
      // The same warning comes with each word, with other figures.
      const kindOf = warning => warning.replace(/[\d.,]+/g, ""), fresh = warnings.filter(warning => !warned.has(kindOf(warning)));
      fresh.forEach(warning => warned.add(kindOf(warning)));
      byId("answers").prepend(...answers.map(answer => entry(answer, "", true)).reverse(), ...fresh.map(text => note("notice", text)));
      tell(answers.length ? "" : "There was a sound, but no word stood out. Speak up, or come closer.");
    } catch (error) {
      tell(error.message);
    }
  });
}

async function entriesOf(file, isFolder) {
  if (isFolder) throw new Error("is a folder. Open it, and drop the recordings in it.");
  if (file.size > settings.megabytes * 2 ** 20) throw new Error(`is larger than ${settings.megabytes} MB. Use asrexp recognize for it.`);
  const content = await file.arrayBuffer().catch(() => { throw new Error("cannot be read. Drop a sound file, not a folder or a link."); });
  const { answers, warnings } = await post("/recognize", { name: file.name }, content);
  if (!answers.length) warnings.push(`${file.name}: no word stands out from the background.`);
  const place = ({ start, end }) => answers.length > 1 ? `${file.name}, ${clockTime(start)} to ${clockTime(end)}` : file.name;
  return [...warnings.map(text => note("notice", text)), ...answers.map(answer => entry(answer, place(answer), answers.length === 1))];
}

// The entries of files that came together stay in their order, with those that failed first.
function recognizeFiles(files) {
  const failures = document.createComment("failures"), end = document.createComment("end");
  byId("answers").prepend(failures, end);
  for (const { file, isFolder } of files) {
    inTurn(file.name, async () => {
      try {
        end.before(...await entriesOf(file, isFolder));
      } catch ({ message }) {
        failures.before(note("problem", message.startsWith(`${file.name}:`) ? message : `${file.name}: ${message}`));
      }
      byId("answers").firstElementChild.scrollIntoView({ block: "nearest" });
    });
  }
}

function entry({ best: [first, ...others], sound }, place, isLone) {
  const clip = new Blob([Uint8Array.from(atob(sound), char => char.charCodeAt(0))], { type: "audio/wav" });
  const percent = answer => `${Math.round(100 * answer.confidence)}%`;
  // A word's confidence is among the words alone, which beside "unknown" would mislead.
  const [title, share] = first.label === null ? ["Nearest: ", () => ""] : ["Next best: ", other => ` (${percent(other)})`];
  const next = others.flatMap((other, k) => [k ? ", " : title, element("bdi", {}, other.label), share(other)]);
  return element("li", { className: isLone && !settings.sentences ? "lone" : "" },
    element("div", { className: "row" },
      element("bdi", { className: first.label === null ? "word unknown" : "word" }, first.label ?? "unknown"),
      element("span", { className: "confidence" }, `confidence ${percent(first)}`),
      element("button", { onclick: () => playFile(clip), ariaLabel: "Play" }, "▶"),
      element("bdi", { className: "quiet place" }, place)),
    element("div", { className: "quiet next" }, ...next),
    ...(settings.saves ? saving(clip, first.label) : []));
}

// A form whose one button saves the clip, or takes that back; and a place for its errors.
function saving(clip, heard) {
  const said = element("input", { value: heard ?? "", dir: "auto", ariaLabel: "What was said", placeholder: "What was said" });
  said.setAttribute("list", "known");
  const state = element("span", { hidden: true }), button = element("button", {}, "Save");
  const form = element("form", { className: "row" }, said, state, button), problem = element("p", { className: "problem", role: "alert" });
  let saved = null, isBusy = false;
  form.onsubmit = async event => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    try {
      if (saved) saved = await post("/undo", { id: saved.id }).then(() => null);
      else saved = await post("/save", { label: said.value, speaker: byId("speaker").value }, clip);
      [said.hidden, state.hidden, button.textContent, problem.textContent] = [!!saved, !saved, saved ? "Undo" : "Save", ""];
      state.replaceChildren(...(saved ? ["Saved as ", element("bdi", {}, saved.label)] : []));
      (saved ? button : said).focus();
    } catch (error) {
      problem.textContent = `${saved ? "Not undone" : "Not saved"}. ${error.message}`;
    }
    isBusy = false;
  };
  return [form, problem];
}

async function toggleListening() {
  const button = byId("listen");
  if (button.ariaBusy) return;  // Disabling it would take the keyboard's focus away.
  [button.ariaBusy, isMuted] = ["true", false];
  tell("");
  try {
    if (closeMicrophone) closeMicrophone = await closeMicrophone().then(() => null);
    else closeMicrophone = await listen({
      onSound: recognizeSpoken,
      onLevel: level => { byId("level").value = level; },
      onMuted: muted => { isMuted = muted; tell(""); },
      onUnplugged: () => toggleListening().then(() => pending).then(() => tell("The microphone is gone. Plug it in, and start again.")),
    });
  } catch (error) {
    tell(`${CAUSES[error.name] ?? "The microphone could not be opened. Another program may be using it."} A recording can still be dropped here.`);
  }
  [button.ariaBusy, button.textContent, byId("level").value] = [null, closeMicrophone ? "Stop" : "Start listening", -70];
}

byId("listen").onclick = toggleListening;
byId("file").onchange = ({ target }) => {
  recognizeFiles([...target.files].map(file => ({ file })));
  target.value = "";
};
document.ondragover = event => { event.preventDefault(); document.body.className = "dropping"; };
document.ondragleave = () => { document.body.className = ""; };
document.ondrop = event => {
  event.preventDefault();
  document.body.className = "";
  const items = [...event.dataTransfer.items].filter(item => item.kind === "file");
  if (!items.length) tell("That is no file. Drop a recording from a folder on this computer.");
  recognizeFiles(items.map(item => ({ file: item.getAsFile(), isFolder: item.webkitGetAsEntry()?.isDirectory })));
};
