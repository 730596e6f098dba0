// The pages that are described as plain data: those of campaigns, margins and reviews.

import { factList, html, shortened, svg, swatch, table } from "./dom.js";
import { xyFigure } from "./xy.js";

/** In pixels: the side of a pair's square, and the room for the names beside them. */
const [SQUARE, NAME_WIDTH] = [16, 230];

/** @param {Cell} cell @param {string} kind */
function cellOf([text, colour], kind = "") {
  return colour ? html("span", { class: kind, style: `color: var(${colour})` }, text) : text;
}

/** @param {string} kind @returns {(content: [string[], Cell[][]]) => Element} */
function cellTable(kind) {
  const cells = (/** @type {Cell[]} */ row) => row.map((cell) => cellOf(cell));
  return ([heads, rows]) => table(heads, rows.map(cells), kind);
}

/** A triangle, with each name beside its row, and its number atop its column.
 * @param {Blocks["pairs"]} content */
function pairMap([names, pairs]) {
  const [width, height] = [NAME_WIDTH + SQUARE * names.length, SQUARE * names.length];
  const labels = names.flatMap((name, i) => {
    const [x, y] = [NAME_WIDTH + SQUARE * (i + 0.5) - 1, SQUARE * i + 11];
    return [
      svg("text", { x: 0, y }, `${i + 1}. ${shortened(name, 34)}`),
      svg("text", { x, y, "text-anchor": "middle" }, `${i + 1}`),
    ];
  });
  const map = svg("svg", { class: "pairs", width, height }, ...labels);
  for (const [column, row, [about, colour]] of pairs) {
    const [x, y, side] = [NAME_WIDTH + SQUARE * column, SQUARE * row, SQUARE - 2];
    const style = `fill: var(${colour}); opacity: ${colour === "--pass" ? 0.45 : 1}`;
    map.append(svg("rect", { x, y, width: side, height: side, style }, svg("title", {}, about)));
  }
  return html("div", { class: "scrolls" }, map);
}

/** @type {{[Kind in keyof Blocks]: (content: Blocks[Kind]) => Element}} */
const BLOCKS = {
  heading: (text) => html("h2", {}, text),
  title: ([text, remark]) => html("hgroup", {}, html("h3", {}, text), html("small", {}, remark)),
  text: (text) => html("p", {}, text),
  note: (text) => html("p", { class: "note" }, text),
  alarm: (text) => html("p", { class: "alarm", role: "alert" }, text),
  command: (text) => html("code", {}, text),
  shares: ([figure, counts]) => {
    const bars = counts
      .filter(([, count]) => count > 0)
      .map(([colour, count]) => html("i", { style: `flex: ${count}; background: var(${colour})` }));
    return html("div", {}, cellOf(figure, "rate"), html("div", { class: "shares" }, ...bars));
  },
  figures: cellTable("figures"),
  list: cellTable("list"),
  legend: (entries) => {
    const keys = entries.map(([style, colour, text]) =>
      html("span", {}, swatch(colour, style), text),
    );
    return html("div", { class: "legend" }, ...keys);
  },
  plots: ([columns, plots]) => {
    const figures = plots.map((plot) => xyFigure(plot, [340, 280][columns - 1] ?? 220));
    return html("div", { class: "panels", style: `--columns: ${columns}` }, ...figures);
  },
  pairs: pairMap,
  card: (blocks) => html("section", { class: "card" }, ...blocks.map(blockOf)),
  details: ([line, blocks]) =>
    html("details", {}, html("summary", {}, line), ...blocks.map(blockOf)),
};

/** @param {Block} block @returns {Element} */
export function blockOf(block) {
  const [[kind, content]] = Object.entries(block);
  return BLOCKS[/** @type {keyof Blocks} */ (kind)](/** @type {never} */ (content));
}

/** @param {BlockPage} page */
export function showBlocks({ title, facts, blocks }) {
  document.title = title;
  const head = html("header", {}, html("h1", {}, title), factList(facts));
  document.body.append(html("main", { class: "blocks" }, head, ...blocks.map(blockOf)));
}
