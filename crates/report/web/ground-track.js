// The map of where a run flew.

import { blockOf } from "./blocks.js";
import { html, part } from "./dom.js";

export function groundTrackPart() {
  const element = html("section", { id: "ground-track", class: "card" });
  const shown = (/** @type {Run[]} */ runs) => runs[0].ground_track;
  return part(element, shown, (runs) => shown(runs).map(blockOf));
}
