// What both pages use.

export const byId = id => document.getElementById(id);
export const settings = JSON.parse(byId("settings").textContent);
export const STOPPED = "asrexp has stopped. Start it again with the same command.";

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// The server's reply. A refusal is thrown, with the server's own words.
export async function ask(address, options) {
  const reply = await fetch(address, options).catch(() => { throw new Error(STOPPED); });
  if (!reply.ok) throw new Error((await reply.json()).error);
  return reply;
}

export function clockTime(seconds) {
  const tenths = Math.round(10 * seconds);
  return `${Math.floor(tenths / 600)}:${(tenths % 600 / 10).toFixed(1).padStart(4, "0")}`;
}

// A WAV file of one channel, from an Int16Array.
export function wav(samples, rate) {
  const numbers = (...values) => Uint32Array.from(values), size = samples.byteLength;
  // PCM and one channel; then two bytes of 16 bits for each sample.
  const format = numbers(16, 0x10001, rate, 2 * rate, 0x100002);
  return new Blob(["RIFF", numbers(36 + size), "WAVEfmt ", format, "data", numbers(size), samples], { type: "audio/wav" });
}

const player = element("audio", { id: "player" });
document.body.append(player);

// Plays a file in place of whatever was playing. Slower speech keeps its pitch.
export function playFile(file, speed = 1) {
  URL.revokeObjectURL(player.src);
  player.src = URL.createObjectURL(file);
  player.playbackRate = speed;
  player.play().catch(() => {});  // It is refused if the next sound comes first.
}
