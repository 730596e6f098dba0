// Puts the page together.

import { attitudePart } from "./attitude.js";
import { showBlocks } from "./blocks.js";
import { boardPart } from "./board.js";
import { chartsOf } from "./charts.js";
import { clock } from "./clock.js";
import { button, html } from "./dom.js";
import { explorerPart } from "./explorer.js";
import { graphPart } from "./graph.js";
import { groundTrackPart } from "./ground-track.js";
import { liveControls } from "./live.js";
import { chartsPart } from "./plots.js";
import { quantityText, timeUnit } from "./signals.js";
import { timelinePart } from "./timeline.js";
import { headPart, settingsPart, verdictsPart } from "./verdicts.js";

/** @returns {Part} */
function toolbarPart() {
  const [time, hint] = [html("output"), html("span", { class: "hint" })];
  const whole = button("Whole run", () => clock.zoom(0, clock.end));
  const unpin = button("Unpin", () => clock.unpin());
  addEventListener("keydown", ({ key }) => key === "Escape" && clock.unpin());
  const zooms = [
    button("Zoom in", () => clock.scale(0.25)),
    button("Zoom out", () => clock.scale(4)),
  ];
  const follow = () => {
    time.value = `t = ${quantityText(clock.cursor, timeUnit(clock.end), 5)}`;
    unpin.hidden = !clock.pinned;
    whole.disabled = zooms[1].disabled = !clock.zoomed;
  };
  clock.addEventListener("cursor", follow);
  clock.addEventListener("zoom", follow);
  const update = (/** @type {Run[]} */ runs) => {
    const thinned = runs.some((run) => run.topics.some((topic) => topic.thinned));
    const thinning = " Lines are thinned, so the cursor gives a range.";
    hint.textContent = `Drag to zoom, and click to pin a time.${thinned ? thinning : ""}`;
    follow();
  };
  return {
    element: html("nav", { id: "toolbar", class: "controls" }, time, unpin, hint, ...zooms, whole),
    update,
  };
}

/** @param {Page} page */
function layOut({ runs, differences }) {
  const [head, verdicts, toolbar] = [headPart(), verdictsPart(), toolbarPart()];
  const [timeline, settings] = [timelinePart(), settingsPart(differences)];
  const views = [attitudePart(), explorerPart()];
  const charts = (/** @type {number} */ from, /** @type {number} */ to) =>
    chartsPart((runs) => chartsOf(runs).slice(from, to));
  const stack = [groundTrackPart(), boardPart(), graphPart(), settings];
  // A comparison opens with the chart that tells the runs apart, and then says why they differ.
  const parts =
    runs.length > 1
      ? [head, toolbar, charts(0, 1), verdicts, settings, timeline, charts(1, Infinity), ...views]
      : [head, verdicts, toolbar, timeline, charts(0, Infinity), ...views, ...stack];
  document.body.append(html("main", {}, ...parts.map((part) => part.element)));
  return parts;
}

/** @type {Part[] | undefined} */
let pageParts;
/** @type {ReturnType<typeof liveControls> | undefined} */
let controls;

/**
 * Shows `page`. Call it again as a run goes on: the zoom, cursor and chosen fields stay.
 * @param {Page} page
 */
export function show(page) {
  const { runs, live } = page;
  clock.end = Math.max(...runs.map((run) => run.end)) || 1;
  clock.running = runs.some((run) => run.status === null);
  pageParts ??= layOut(page);
  for (const part of pageParts) part.update(runs);
  if (!live) return;
  if (!controls) {
    controls = liveControls(live, show);
    document.getElementById("toolbar")?.before(controls.element);
  }
  controls.follow(live, runs[0]);
}

/** @type {Page | BlockPage} */
const given = JSON.parse(document.getElementById("data")?.textContent ?? "");
if ("blocks" in given) showBlocks(given);
else show(given);
