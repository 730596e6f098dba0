// The nodes and topics as a bus diagram: a column for each node and a row for each topic.

import { html, part, svg } from "./dom.js";

const [ROW, COLUMN, LETTER] = [24, 52, 7];
/** The nodes' names slant by this many degrees, so that many fit side by side. */
const SLANT = 40;

/** @param {string[]} texts */
const widthOf = (texts) => LETTER * Math.max(0, ...texts.map((text) => text.length)) + 18;

/** @param {RunNode[]} nodes */
function diagram(nodes) {
  const topics = [...new Set(nodes.flatMap((node) => node.outputs.map(({ topic }) => topic)))];
  const detail = (/** @type {RunNode} */ node) => `${node.kind}, ${node.period}`;
  const longest = widthOf(nodes.flatMap((node) => [node.name, detail(node)]));
  const [rise, reach] = [Math.sin, Math.cos].map((of) => longest * of((SLANT * Math.PI) / 180));
  const columns = nodes.map((node, i) => ({ node, x: widthOf(topics) + 12 + COLUMN * i }));
  const width = widthOf(topics) + COLUMN * (nodes.length - 1) + reach + 12;
  const height = rise + ROW * topics.length + 20;

  const heads = columns.flatMap(({ node, x }) => [
    svg("line", { class: "lifeline", x1: x, x2: x, y1: rise + 8, y2: height }),
    svg(
      "g",
      { transform: `translate(${x} ${rise}) rotate(${-SLANT})` },
      svg("text", { y: -3, class: "node" }, node.name),
      svg("text", { y: 10, class: "detail" }, detail(node)),
    ),
  ]);
  const rows = topics.map((topic, row) => {
    const y = rise + 12 + ROW * (row + 0.5);
    // Nodes that run in different modes may share a topic.
    const sources = columns
      .filter(({ node }) => node.outputs.some((output) => output.topic === topic))
      .map(({ x }) => x);
    const readers = columns.flatMap(({ node, x }) =>
      node.inputs.filter((input) => input.topic === topic).map(({ delayed }) => ({ x, delayed })),
    );
    const ends = [...sources, ...readers.map(({ x }) => x)];
    const [first, last] = [Math.min(...ends), Math.max(...ends)];
    const arrows = readers.map(({ x, delayed }) =>
      svg("path", {
        class: delayed ? "delayed" : "",
        d: `M${x} ${y}l${x > sources[0] ? -9 : 9} -5v10z`,
      }),
    );
    return svg(
      "g",
      {},
      svg("text", { x: 0, y: y + 4 }, topic),
      svg("line", { class: "lifeline", x1: widthOf([topic]) - 10, x2: first, y1: y, y2: y }),
      svg("line", { x1: first, x2: last, y1: y, y2: y }),
      ...sources.map((cx) => svg("circle", { cx, cy: y, r: 4.5 })),
      ...arrows,
    );
  });
  const style = `max-width: ${width}px; min-width: ${0.75 * width}px`;
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, style, role: "img" }, ...heads, ...rows);
}

export function graphPart() {
  const element = html("figure", { id: "graph", class: "card" });
  const shown = (/** @type {Run[]} */ runs) => (runs.length === 1 ? runs[0].nodes : []);
  return part(element, shown, (runs) => {
    const note = "a dot publishes · an arrow reads · a hollow arrow reads the sample before";
    const caption = html(
      "figcaption",
      {},
      html("h3", {}, "Nodes and topics"),
      html("span", {}, note),
    );
    return shown(runs).length
      ? [caption, html("div", { class: "scrolls" }, diagram(shown(runs)))]
      : [];
  });
}
