// One row of the manifest on the page. It is changed in place, since a new element would swallow the click under way.

import { fetchSound, makeDraggable, picture } from "./review-sound.js";
import { clockTime, element, settings } from "./shared.js";

export class Line {
  sound = null;
  cursor = null;  // a time that was clicked
  shown = "";  // the text that the box was last given. If it holds another, a person has typed that.
  #loading = null;
  #loadedFor = null;

  // `actions` are by name, and each takes a line.
  constructor(row, actions) {
    const button = (name, text, ariaLabel = null) => element("button", { className: name, ariaLabel, onclick: () => actions[name](this) }, text);
    this.row = row;
    this.wave = element("div", { className: "wave" });
    this.box = element(settings.prose ? "textarea" : "input", { dir: "auto", spellcheck: false, autocapitalize: "off", autocomplete: "off" });
    Object.assign(this.box, settings.prose ? { ariaLabel: "Transcript", rows: 1 } : { ariaLabel: "Label", placeholder: "no word" });
    if (!settings.prose) this.box.setAttribute("list", "words");
    this.box.oninput = () => this.markDoubts();
    this.marks = element("div", { dir: "auto", ariaHidden: "true" });
    const label = settings.prose ? [element("div", { className: "text" }, this.marks, this.box)]
      : [this.box, button("suggested", element("bdi", {})), button("example", "▶ Example")];
    const more = settings.prose ? [button("split", "Split"), button("join", "Join with next")]
      : settings.follows ? [button("follow", "Later words follow")] : [];
    this.element = element("tr", { tabIndex: -1 },
      element("td", {}, element("div", { className: "clip" }, button("play", "▶", "Play"), this.wave), element("small", { className: "where" })),
      element("td", {}, element("div", { className: "label" }, ...label), element("small", { className: "entry" })),
      element("td", { className: "state" }),
      element("td", {}, element("div", { className: "actions" }, button("accept", "Accept"), button("drop", "Drop"), ...more)));
    makeDraggable(this.wave, () => this, {
      onDrag: times => this.draw(times),
      onDrop: times => actions.retime(this, times),
      onClick: time => actions.point(this, time),
    });
  }

  get isTyped() {
    return this.box.value !== this.shown;
  }

  get times() {
    return [this.row.start ?? 0, this.row.end ?? this.sound?.end];
  }

  restore() {
    if (this.box.value !== this.row.text) this.box.value = this.row.text;
    this.shown = this.box.value;
    this.markDoubts();
  }

  // Resolves to the sound, or to null if that cannot be had. It is fetched again when the times have changed.
  load() {
    const wanted = `${this.row.start} ${this.row.end}`;
    if (wanted !== this.#loadedFor) {
      this.#loadedFor = wanted;
      this.#loading = fetchSound(`/sound?id=${this.row.id}`).then(sound => {
        if (wanted === this.#loadedFor) this.sound = sound;
        this.draw();
        return sound;
      }, error => {
        this.#loadedFor = null;
        if (!this.sound) this.wave.replaceChildren(element("small", {}, error.message));
        return this.sound;
      });
    }
    return this.#loading;
  }

  draw(times = this.times) {
    if (this.sound) this.wave.innerHTML = picture(this.sound, times, this.cursor);
  }

  markDoubts() {
    if (!settings.prose) return;
    const doubted = new Set(this.row.doubtful.split(" ").filter(Boolean)), text = this.box.value;
    const parts = settings.unspaced ? text.match(/\P{M}\p{M}*|./gsu) ?? [] : text.split(/(\s+)/);
    this.marks.replaceChildren(...parts.map(part => doubted.has(part) ? element("mark", {}, part) : part), " ");
  }

  refresh({ isCurrent, hasExample }) {
    const { row } = this, find = name => this.element.querySelector(`.${name}`), place = settings.words.indexOf(row.text) + 1;
    this.element.className = `${isCurrent ? "current" : ""} ${row.checked ? "checked" : ""}`;
    if (!this.isTyped) this.restore();
    this.draw();
    const where = [row.path.split(/[/\\]/).slice(-2).join("/"), row.start !== null && `at ${clockTime(row.start)}`, row.speaker && `by ${row.speaker}`];
    Object.assign(find("where"), { textContent: where.filter(Boolean).join(" "), title: row.path });
    const confidence = `${settings.prose ? "confidence " : ""}${row.confidence.toFixed(2)}`;
    find("state").textContent = row.checked ? (row.text ? "checked" : "dropped") : row.followed ? "followed" : confidence;
    if (settings.prose) return;
    find("entry").textContent = settings.follows && place ? `word ${place} of ${settings.words.length}` : "";
    find("example").disabled = !hasExample;
    find("suggested").hidden = !row.suggestion;
    find("suggested").firstChild.textContent = `${row.suggestion}?`;
  }
}
