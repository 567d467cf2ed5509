// A clip's sound, with some more on each side: fetching it, playing it, drawing it, and dragging its edges.

import { ask, playFile, wav } from "./shared.js";

const HEADER_BYTES = 44, BARS = 240, SLOW = 0.65;
const GRAB = 8, SLIP = 3;  // pixels from an edge at which it can be taken, and that a click may slip
export const SHORTEST = 0.06;

export async function fetchSound(address) {
  const reply = await ask(address), bytes = await reply.arrayBuffer(), time = name => Number(reply.headers.get(`X-${name}`));
  const samples = new Int16Array(bytes, HEADER_BYTES), rate = new DataView(bytes).getUint32(24, true), from = time("From");
  const peaks = new Array(BARS).fill(0);
  samples.forEach((sample, k) => {
    const bar = Math.floor(k * BARS / samples.length);
    peaks[bar] = Math.max(peaks[bar], Math.abs(sample));
  });
  const highest = Math.max(...peaks, 1), heights = peaks.map(peak => Math.sqrt(peak / highest));  // The root shows weak sounds.
  const isWhole = reply.headers.get("X-Whole") === "yes";
  return { samples, rate, heights, isWhole, from, to: from + samples.length / rate, start: time("Start"), end: time("End") };
}

export function playPart({ samples, rate, from }, start, end, slowly) {
  const at = time => Math.max(Math.round((time - from) * rate), 0);
  playFile(wav(samples.slice(at(start), at(end)), rate), slowly ? SLOW : 1);
}

export function picture({ heights, from, to }, [start, end], cursor) {
  const x = time => Math.max(0, Math.min(BARS * (time - from) / (to - from), BARS)), [left, right] = [x(start), x(end)];
  const bars = heights.map((height, k) => `M${k + 0.5} ${19.5 - 18 * height}v${36 * height + 1}`);
  return `<svg viewBox="0 0 ${BARS} 40" preserveAspectRatio="none" aria-hidden="true"><path d="${bars.join("")}"/>
    <path class="outside" d="M0 0H${left}V40H0zM${right} 0H${BARS}V40H${right}z"/><path class="edge" d="M${left} 0v40M${right} 0v40"/>
    <path class="cursor" d="${cursor ? `M${x(cursor)} 0v40` : ""}"/></svg>`;
}

// The times with one edge, 0 or 1, moved as near to `time` as the sound and the other edge allow.
export function withEdge(sound, times, edge, time) {
  const [low, high] = edge ? [times[0] + SHORTEST, Math.max(sound.to, times[1])] : [sound.from, times[1] - SHORTEST];
  return times.with(edge, Math.max(low, Math.min(time, high)));
}

// A guess at the pause after a share of the speech between two times: the quietest place near where that is reached.
export function pauseAt({ heights, from, to }, [start, end], share) {
  const bars = heights.map((height, k) => ({ height, time: from + (k + 0.5) * (to - from) / BARS }))
    .filter(({ time }) => time > start + SHORTEST && time < end - SHORTEST);
  if (!bars.length) return (start + end) / 2;
  const floor = Math.min(...bars.map(bar => bar.height)), speech = bars.filter(bar => bar.height >= floor + (1 - floor) / 4);
  const expected = speech[Math.floor(share * speech.length)]?.time ?? start + share * (end - start);
  const loudness = k => bars.slice(Math.max(k - 1, 0), k + 2).reduce((sum, bar, _, near) => sum + bar.height / near.length, 0);
  const costs = bars.map((bar, k) => loudness(k) + 0.5 * Math.abs(bar.time - expected));
  return bars[costs.indexOf(Math.min(...costs))].time;
}

// `clip` gives the present sound and times. Only a drag that begins on an edge moves it; anything else is a click.
export function makeDraggable(holder, clip, { onDrag, onDrop, onClick }) {
  function under(event) {
    const { sound, times } = clip(), box = holder.getBoundingClientRect(), perPixel = (sound.to - sound.from) / box.width;
    const time = sound.from + (event.clientX - box.left) * perPixel, distances = times.map(edge => Math.abs(edge - time) / perPixel);
    const edge = Number(distances[1] < distances[0]);
    return { sound, times, time, perPixel, edge: distances[edge] <= GRAB ? edge : null };
  }
  let press = null;
  holder.onpointerdown = event => {
    if (event.button || !clip().sound) return;
    press = { ...under(event), x: event.clientX, moved: null };
    holder.setPointerCapture(event.pointerId);
  };
  holder.onpointermove = event => {
    if (!press) return holder.classList.toggle("at-edge", !!clip().sound && under(event).edge !== null);
    const { sound, times, edge, perPixel, x, moved } = press;
    if (edge === null || (!moved && Math.abs(event.clientX - x) <= SLIP)) return;
    press.moved = withEdge(sound, times, edge, times[edge] + (event.clientX - x) * perPixel);
    onDrag(press.moved);
  };
  holder.onpointerup = () => {
    const ended = press;
    press = null;
    if (ended?.moved) onDrop(ended.moved);
    else if (ended) onClick(ended.time);
  };
  holder.onpointercancel = () => {
    if (press) onDrag(press.times);
    press = null;
  };
}
