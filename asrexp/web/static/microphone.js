// Listens to the microphone, and cuts what it hears at the pauses.

import { settings, wav } from "./shared.js";

// In frames of 20 ms. A shorter gap than PAUSE is the closure of a stop, inside a word.
const PAUSE = settings.sentences ? 40 : 18, MARGIN = 12, SHORTEST = 4, KEPT = 750;
const MUTED = 3000;  // ms without any sound
const NO_SOUND = -95;  // dB; no room is so quiet
const ON_ITS_WAY = 250;  // ms that sound may take from the microphone to the page

function levelOf(frame) {
  const mean = frame.reduce((sum, x) => sum + x, 0) / frame.length;
  return 10 * Math.log10(frame.reduce((sum, x) => sum + (x - mean) ** 2, 0) / frame.length + 1e-10);
}

// It judges the unanswered frames anew each time, as it learns the room.
class Cutter {
  frames = [];
  levels = [];
  answered = 0;

  constructor(rate, onSound) {
    Object.assign(this, { rate, onSound });
  }

  hear(frame, level) {
    if (!this.levels.length && level < NO_SOUND) return;  // A microphone starts with silence that is not the room's.
    this.frames.push(frame);
    this.levels.push(level);
    if (this.levels.length > KEPT) {
      this.frames.shift();
      this.levels.shift();
      this.answered = Math.max(this.answered - 1, 0);
    }
    const loud = this.loudFrames(), heard = this.levels.length;
    if (loud.length && (heard - loud.at(-1) > PAUSE || heard - loud[0] >= KEPT - 50)) this.cut();
  }

  loudFrames() {
    const sorted = this.levels.slice(-250).sort((a, b) => a - b);
    const threshold = Math.max(sorted[Math.floor(sorted.length / 10)] + 12, sorted.at(-1) - 30, -65);
    return [...this.levels.keys()].filter(k => k >= this.answered && this.levels[k] > threshold);
  }

  // Hands over what was said since the last cut, if anything was.
  cut() {
    const loud = this.loudFrames();
    if (loud.length >= SHORTEST) {
      const samples = this.frames.slice(Math.max(loud[0] - MARGIN, 0)).flatMap(frame => [...frame]);
      this.onSound(wav(Int16Array.from(samples, x => Math.round(32767 * Math.max(-1, Math.min(x, 1)))), this.rate));
    }
    this.answered = this.levels.length;
  }
}

// Opens the microphone, and returns a function that closes it.
export async function listen({ onSound, onLevel, onMuted, onUnplugged }) {
  // The model was trained on sound as it was recorded, and a browser's cleaning would change it.
  const audio = { noiseSuppression: false, autoGainControl: false, echoCancellation: false, channelCount: 1 };
  const stream = await navigator.mediaDevices.getUserMedia({ audio }), context = new AudioContext();
  const [track] = stream.getTracks(), cutter = new Cutter(context.sampleRate, onSound);
  const release = () => { track.stop(); context.close(); };
  let tap, lastSound = Date.now(), isMuted = false;
  try {
    await context.audioWorklet.addModule("/static/tap.js");
    tap = new AudioWorkletNode(context, "tap", { channelCount: 1, channelCountMode: "explicit" });
    context.createMediaStreamSource(stream).connect(tap).connect(context.destination);
  } catch (error) {
    release();
    throw error;
  }
  tap.port.onmessage = ({ data: frame }) => {
    const level = levelOf(frame);
    if (level > NO_SOUND) lastSound = Date.now();
    onLevel(level);
    cutter.hear(frame, level);
  };
  // By the clock, since a microphone that has stalled sends no frames at all.
  const watch = setInterval(() => {
    const isSilent = Date.now() - lastSound > MUTED;
    if (isSilent !== isMuted) onMuted(isMuted = isSilent);
  }, 200);
  track.onended = onUnplugged;
  return async () => {
    await new Promise(resolve => setTimeout(resolve, ON_ITS_WAY));
    tap.port.onmessage = track.onended = null;
    clearInterval(watch);
    cutter.cut();
    release();
  };
}
