// The page's copy of the manifest. The file is the truth: this changes only once the server has changed that.

import { STOPPED } from "./shared.js";

export const manifest = { rows: [], version: null, canUndo: false };
let fileOrder = new Map();

// It waits for the answer, so that a quick next key never acts on a change that then fails, or on the wrong row.
function call(method, address, body) {
  const request = new XMLHttpRequest();
  request.open(method, address, false);
  request.setRequestHeader("Content-Type", "application/json");
  try {
    request.send(JSON.stringify(body));
  } catch {
    throw new Error(STOPPED);
  }
  const content = JSON.parse(request.responseText);
  if (request.status !== 200) throw Object.assign(new Error(content.error), { isStale: request.status === 409 });
  return content;
}

// Reads the rows. Those that the page has already keep their objects and their order.
export function load() {
  const { rows, ...state } = call("GET", "/rows"), clipOf = row => [row.path, row.channel, row.speaker, row.start].join("\n");
  const known = new Map(manifest.rows.map((row, rank) => [clipOf(row), { row, rank }]));
  fileOrder = new Map([...new Set(rows.map(row => row.path))].map((path, k) => [path, k]));
  let rank = 0;
  const ranked = rows.map(row => {
    const old = known.get(clipOf(row));
    known.delete(clipOf(row));
    rank = old?.rank ?? rank;
    return { row: Object.assign(old?.row ?? {}, row), rank };
  });
  Object.assign(manifest, state, { rows: ranked.sort((a, b) => a.rank - b.rank).map(({ row }) => row) });
}

export function arrange(inTime) {
  const bySpeech = (a, b) => fileOrder.get(a.path) - fileOrder.get(b.path) || a.start - b.start;
  manifest.rows.sort(inTime ? bySpeech : (a, b) => a.checked - b.checked || a.confidence - b.confidence || bySpeech(a, b));
}

// Has the server make a change, and returns the rows that it left. Throws if it was not saved.
export function save(change) {
  const { edits, wasCurrent, ...state } = call("POST", "/change", { ...change, version: manifest.version });
  const replacing = new Map(edits.flatMap(edit => edit.old.map((id, k) => [id, k ? [] : edit.new])));
  manifest.rows = manifest.rows.flatMap(row => {
    const replacements = replacing.get(row.id);
    replacing.delete(row.id);
    return replacements?.map((other, k) => k ? other : Object.assign(row, other)) ?? [row];
  });
  Object.assign(manifest, state);
  if (!wasCurrent) load();
  const byId = new Map(manifest.rows.map(row => [row.id, row]));
  return edits.flatMap(edit => edit.new.map(row => byId.get(row.id))).filter(Boolean);
}
