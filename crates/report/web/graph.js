// The nodes and topics as a bus diagram: a column for each node and a row for each topic.

import { html, part, svg } from "./dom.js";

const [ROW, HEAD, LETTER] = [26, 62, 7];

/** @param {RunNode[]} nodes */
function diagram(nodes) {
  const topics = nodes.flatMap((node) => node.outputs.map((output) => output.topic));
  const widthOf = (/** @type {string[]} */ texts) =>
    LETTER * Math.max(0, ...texts.map((text) => text.length)) + 18;
  let width = widthOf(topics);
  const [left, height] = [width, HEAD + ROW * topics.length + 8];
  const columns = nodes.map((node) => {
    const own = widthOf([node.name, node.kind, node.period]);
    width += own + 8;
    return { node, own, x: width - own / 2 - 4 };
  });

  const heads = columns.flatMap(({ node, own, x }) => [
    svg("line", { class: "lifeline", x1: x, x2: x, y1: HEAD - 6, y2: height }),
    svg("rect", { x: x - own / 2, y: 1, width: own, height: HEAD - 7, rx: 5 }),
    ...[node.name, node.kind, node.period].map((text, row) =>
      svg("text", { x, y: 17 + 15 * row, class: row ? "detail" : "node" }, text),
    ),
  ]);
  const rows = topics.map((topic, row) => {
    const y = HEAD + ROW * (row + 0.5);
    const source =
      columns.find(({ node }) => node.outputs.some((output) => output.topic === topic))?.x ?? left;
    const readers = columns.flatMap(({ node, x }) =>
      node.inputs.filter((input) => input.topic === topic).map(({ delayed }) => ({ x, delayed })),
    );
    const ends = [source, ...readers.map(({ x }) => x)];
    const arrows = readers.map(({ x, delayed }) =>
      svg("path", {
        class: delayed ? "delayed" : "",
        d: `M${x} ${y}l${x > source ? -9 : 9} -5v10z`,
      }),
    );
    return svg(
      "g",
      {},
      svg("text", { x: 0, y: y + 4, class: "topic" }, topic),
      svg("line", {
        class: "lifeline",
        x1: widthOf([topic]) - 10,
        x2: Math.min(...ends),
        y1: y,
        y2: y,
      }),
      svg("line", { x1: Math.min(...ends), x2: Math.max(...ends), y1: y, y2: y }),
      svg("circle", { cx: source, cy: y, r: 4.5 }),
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
