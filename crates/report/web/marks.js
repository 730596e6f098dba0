// What is drawn over a panel's lines: limits, requirements, and the moments when faults begin.

import { clock } from "./clock.js";
import { drawInside, drawLabel, strokePath } from "./frame.js";
import { quantityText, timeUnit } from "./signals.js";

/** @typedef {{value: number, from: number, to: number, colour: string, label: string}} Level */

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
    const required = verdictsOn(line).flatMap((verdict) =>
      verdict.levels.map((value) => ({
        value,
        from: verdict.after_s,
        to: verdict.until_s ?? clock.end,
        colour: verdict.passed || verdict.open ? "--text" : "--fail",
        label: verdict.settled_s === null ? "required" : "band",
      })),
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
      strokePath(pen, colour, [0, height].map((y) => [Math.round(x(time)) + 0.5, y]));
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
      strokePath(pen, colour, [left, right].map((end) => [end, y]));
      if (labelled.some((other) => Math.abs(other - y) < 14)) continue;
      labelled.push(y);
      const start = Math.max(right - 4, pen.measureText(label).width + 4);
      drawLabel(pen, colour, label, start, y < 16 ? y + 9 : y - 8);
    }
    if (above.length) drawLabel(pen, "--muted", `${above.join(", ")} ↑`, width - 4, 8);

    let row = 0;
    for (const line of panel.lines) {
      for (const { settled_s: moment } of verdictsOn(line)) {
        if (moment === null || x(moment) < 0 || x(moment) > width) continue;
        upright(line.colour, moment);
        const label = `settled at ${quantityText(moment, timeUnit(clock.end))}`;
        const fits = x(moment) + pen.measureText(label).width + 8 < width;
        pen.textAlign = fits ? "left" : "right";
        drawLabel(pen, line.colour, label, x(moment) + (fits ? 5 : -5), 9 + 15 * row++);
      }
    }
  });
}
