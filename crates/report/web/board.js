// What was measured on the board that flew the flight nodes.

import { factList, html, part, table } from "./dom.js";

export function boardPart() {
  const element = html("section", { id: "board", class: "card" });
  const shown = (/** @type {Run[]} */ runs) => (runs.length === 1 ? runs[0].board : null);
  return part(element, shown, (runs) => {
    const board = shown(runs);
    if (!board) return [];
    const heads = ["Node", "Steps", `Mean ${board.counts}`, `Worst ${board.counts}`];
    const rows = board.nodes.map(([name, counts]) => [
      name,
      ...counts.map((count) => count.toLocaleString("en")),
    ]);
    return [html("h3", {}, "On the board"), factList(board.facts), table(heads, rows, "figures")];
  });
}
