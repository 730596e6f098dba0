// What is drawn over a panel's lines: limits, requirements, and the moments when faults begin.

import { clock } from "./clock.js";
import { drawInside, drawLabel, strokePath } from "./frame.js";
import { quantityText, timeUnit } from "./signals.js";

/** @typedef {{value: number, from: number, to: number, colour: string, label: string}} Level */

/** What a level means, for the metrics that do not simply bound each sample.
 * @type {Record<string, string>} */
const LEVEL_NAMES = {
  "settling-time": "band",
  overshoot: "target",
  final: "required at the end",
  mean: "required mean",
  rms: "required RMS",
};

/** @param {Line} line */
function verdictsOn({ signal, band }) {
  return band ? [] : signal.run.verdicts.filter((verdict) => verdict.signal === signal.key);
}

/** The levels that matter to a panel, in its unit. @param {Panel} panel @returns {Level[]} */
export function levelsOf({ lines, unit, log }) {
  const levels = lines.flatMap((line) => {
    const limit = line.signal.run.limits[line.signal.key];
    const hardware = (limit ? [limit, -limit] : []).map((value) => {
      return { value, from: 0, to: clock.end, colour: "--muted", label: "limit" };
    });
    const required = verdictsOn(line).flatMap(
      ({ levels, metric, after_s, until_s, passed, open }) => {
        const to = until_s ?? line.signal.run.end;
        const from = metric === "final" ? to - 0.04 * clock.end : after_s;
        const [colour, label] = [
          passed || open ? "--text" : "--fail",
          LEVEL_NAMES[metric] ?? "required",
        ];
        return levels.map((value) => ({ value, from, to, colour, label }));
      },
    );
    return [...hardware, ...required];
  });
  const distinct = new Map(levels.map((level) => [`${level.value} ${level.from}`, level]));
  return [...distinct.values()]
    .filter(({ value }) => !log || value > 0)
    .map((level) => {
      const label = `${level.label} ${quantityText(level.value, unit)}`;
      return { ...level, label, value: level.value * unit.factor };
    });
}

/** @param {import("uplot")} plot @param {Panel} panel */
export function drawMarks(plot, panel) {
  const x = (/** @type {number} */ time) => plot.valToPos(time, "x");
  drawInside(plot, (pen, width, height) => {
    const upright = (/** @type {string} */ colour, /** @type {number} */ time) =>
      strokePath(
        pen,
        colour,
        [0, height].map((y) => [Math.round(x(time)) + 0.5, y]),
      );
    pen.setLineDash([2, 3]);
    for (const span of panel.lines.flatMap((line) => line.signal.run.faults)) {
      upright("--fail", span.start);
    }

    pen.setLineDash([6, 4]);
    pen.textAlign = "right";
    /** @type {[number[], string[]]} */
    const [labelled, above] = [[], []];
    for (const { value, from, to, colour, label } of levelsOf(panel)) {
      const y = Math.round(plot.valToPos(value, "y")) + 0.5;
      const [left, right] = [Math.max(x(from), 0), Math.min(x(to), width)];
      if (left > right || y > height) continue;
      if (y < 0) above.push(label);
      if (y < 0) continue;
      strokePath(
        pen,
        colour,
        [left, right].map((end) => [end, y]),
      );
      if (labelled.some((other) => Math.abs(other - y) < 14)) continue;
      labelled.push(y);
      const start = Math.max(right - 4, pen.measureText(label).width + 4);
      drawLabel(pen, colour, label, start, y < 16 ? y + 9 : y - 8);
    }
    if (above.length) drawLabel(pen, "--muted", `${above.join(", ")} ↑`, width - 4, 8);

    const settled = panel.lines
      .flatMap((line) =>
        verdictsOn(line).map(({ settled_s }) => ({ ...line, time: settled_s ?? NaN })),
      )
      .filter(({ time }) => x(time) >= 0 && x(time) <= width)
      .sort((a, b) => a.time - b.time);
    for (const { colour, time } of settled) upright(colour, time);
    settled.forEach(({ colour, time }, i) => {
      const label = `settled at ${quantityText(time, timeUnit(clock.end))}`;
      const room = pen.measureText(label).width + 8;
      // The first of several goes to the left of its line, out of the way of the others.
      const left = x(time) + room > width || (i === 0 && settled.length > 1 && x(time) > room);
      pen.textAlign = left ? "right" : "left";
      drawLabel(pen, colour, label, x(time) + (left ? -5 : 5), 9 + 15 * i);
    });
  });
}
