// The head of the page: what was run and how it ended, or how several runs differ.

import { chartShowing, chartsOf } from "./charts.js";
import { clock } from "./clock.js";
import { factList, html, nthColour, part, swatch, table } from "./dom.js";
import { numberText, quantityText, unitFor } from "./signals.js";
import { decisiveStretch, shownStretches } from "./stretches.js";

const STATUS = {
  passed: "Passed",
  failed: "Failed",
  aborted: "Broke off",
  running: "Running",
  flight: "Flight, not judged",
};

/** @param {Run} run */
function badge(run) {
  const status = run.status ?? "running";
  return html("span", { class: `badge ${status}` }, STATUS[status]);
}

/** @param {Verdict} verdict */
function tick({ passed, open, arose }) {
  if (open) return html("b", { class: "note" }, "○ open");
  if (arose === false) return html("b", { class: "note" }, "○ n/a");
  return html("b", { class: passed ? "passed" : "failed" }, passed ? "✓ pass" : "✗ fail");
}

/** @param {number} share */
function percent(share) {
  return `${share > 0 ? "+" : ""}${numberText(100 * share, 3)} %`;
}

/** @param {Verdict} verdict @param {Run} run @param {Chart[]} charts */
function linked(verdict, run, charts) {
  const [{ name, signal, measure }, stretches] = [verdict, shownStretches(verdict, run)];
  const id = signal ? chartShowing(charts, signal)?.id : "timeline";
  const link = html("a", { href: `#${encodeURIComponent(id ?? "")}` }, name);
  // Beside the whole run, a tight limit late in it would be too thin to see.
  link.addEventListener("click", () => {
    const shown = stretches.findIndex((ends) => `${ends}` === `${clock.range}`);
    const next = shown < 0 ? decisiveStretch(verdict, run) : (shown + 1) % stretches.length;
    clock.zoom(...(stretches[next] ?? [0, clock.end]));
  });
  const more = stretches.length > 1 ? `; ${stretches.length} stays, one for each click` : "";
  return html("div", {}, id ? link : name, html("small", {}, measure + more));
}

/** @param {Figure} figure */
function figureText({ name, value, unit }) {
  return value === null ? "not settled" : quantityText(value, unitFor(unit, name));
}

/** @param {Run} run */
function verdictTable(run) {
  const charts = chartsOf([run]);
  const rows = run.verdicts.map((verdict) => {
    const { margin, passed, open } = verdict;
    const width = `width: ${100 * Math.min(Math.abs(margin ?? 0), 1)}%`;
    const colour = passed ? "passed" : open && (margin ?? 0) >= 0 ? "note" : "failed";
    const bar = html("span", { class: "bar" }, html("i", { class: colour, style: width }));
    const marginCell = margin === null ? "–" : html("span", {}, percent(margin), bar);
    return [
      tick(verdict),
      linked(verdict, run, charts),
      verdict.value_text,
      verdict.limit_text,
      marginCell,
    ];
  });
  if (!rows.length) return html("p", { class: "note" }, "No requirement was judged.");
  return table(["", "Requirement", "Value", "Limit", "Margin"], rows, "verdicts");
}

/** @param {Run[]} runs */
function runHeads(runs) {
  return runs.map((run, i) => html("span", {}, swatch(nthColour(i)), run.name));
}

/** A value, with its change from the first run's.
 * @param {string} text @param {(number | null | undefined)[]} values @param {number} run */
function compared(text, values, run) {
  const [first, value] = [values[0], values[run]];
  const change = run > 0 && first && typeof value === "number" && value !== first;
  return html(
    "span",
    {},
    text,
    change ? html("em", {}, percent((value - first) / Math.abs(first))) : null,
  );
}

/** A row for each requirement, with its verdict in each run. Runs may name one measure differently,
 * so names tell rows apart only where a run has a measure twice. @param {Run[]} runs */
function pairedVerdicts(runs) {
  const repeats = runs.flatMap(({ verdicts }) =>
    verdicts.map(({ measure }) => measure).filter((it, i, all) => all.indexOf(it) < i),
  );
  /** @type {Map<string, (Verdict | undefined)[]>} */
  const rows = new Map();
  runs.forEach(({ verdicts }, run) => {
    for (const verdict of verdicts) {
      const key = JSON.stringify([
        verdict.measure,
        repeats.includes(verdict.measure) && verdict.name,
      ]);
      const row = rows.get(key) ?? runs.map(() => undefined);
      row[run] = verdict;
      rows.set(key, row);
    }
  });
  return [...rows.values()];
}

/** @param {Run[]} runs */
function metricsTable(runs) {
  const charts = chartsOf(runs);
  const judged = pairedVerdicts(runs).map((found) => {
    // The link leads to where it failed, if it did.
    const failed = found.findIndex((verdict) => verdict?.passed === false);
    const chosen = failed < 0 ? found.findIndex(Boolean) : failed;
    const any = /** @type {Verdict} */ (found[chosen]);
    const values = found.map((verdict) => verdict?.value);
    const cells = found.map((verdict, run) =>
      verdict
        ? html(
            "div",
            {},
            compared(verdict.value_text, values, run),
            html("small", {}, tick(verdict), ` ${verdict.limit_text}`),
          )
        : "–",
    );
    // Runs may give one measure different names and limits.
    const agreed = found.every((verdict) => !verdict || verdict.name === any.name);
    const neutral = {
      ...any,
      name: any.measure[0].toUpperCase() + any.measure.slice(1),
      measure: "",
    };
    return [linked(agreed ? any : neutral, runs[chosen], charts), ...cells];
  });
  const figures = new Map(
    runs.flatMap((run) => run.figures).map((figure) => [figure.name, figure]),
  );
  const measured = [...figures.keys()].map((name) => {
    const found = runs.map((run) => run.figures.find((figure) => figure.name === name));
    const values = found.map((figure) => figure?.value);
    const cells = found.map((figure, run) =>
      figure ? compared(figureText(figure), values, run) : "–",
    );
    return [name, ...cells];
  });
  const rows = [["Outcome", ...runs.map(badge)], ...judged, ...measured];
  return table(["Metric", ...runHeads(runs)], rows, "sides");
}

/** @param {Run[]} runs @param {string[][]} differences */
function settingsTable(runs, differences) {
  const rows = differences.map((row) => row.map((text) => text || "–"));
  if (!rows.length) return html("p", { class: "note" }, "The runs have the same settings.");
  return table(["Setting that differs", ...runHeads(runs)], rows, "sides settings");
}

export function headPart() {
  const shown = (/** @type {Run[]} */ runs) => runs.map((run) => [run.status, run.facts]);
  return part(html("header"), shown, (runs) => {
    document.title = `${runs.map((run) => run.name).join(" vs ")} · Polhode`;
    const alarms = runs
      .filter((run) => run.status === "aborted")
      .map((run) => {
        const who = runs.length > 1 ? run.name : "This run";
        const lead = html("b", {}, `${who} broke off at ${numberText(run.end, 9)} s. `);
        return html("p", { class: "alarm", role: "alert" }, lead, run.cause);
      });
    if (runs.length > 1) {
      const options = runs.map(
        (run) => run.options.length > 0 && factList([["Run", run.name], ...run.options]),
      );
      return [...alarms, html("h1", {}, runs.map((run) => run.name).join(" vs ")), ...options];
    }
    const [run] = runs;
    return [
      ...alarms,
      html("h1", {}, run.name, badge(run)),
      factList([...run.options, ...run.facts]),
    ];
  });
}

export function verdictsPart() {
  const shown = (/** @type {Run[]} */ runs) => runs.map((run) => [run.verdicts, run.figures]);
  return part(html("section", { id: "verdicts", class: "card" }), shown, (runs) => [
    runs.length > 1 ? metricsTable(runs) : verdictTable(runs[0]),
    runs.length === 1 && factList(runs[0].figures.map((it) => [it.name, figureText(it)])),
  ]);
}

/** The settings that differ, or the whole launch file of one run. @param {string[][]} differences */
export function settingsPart(differences) {
  const shown = (/** @type {Run[]} */ runs) => runs.map((run) => run.launch);
  return part(html("section", { id: "settings", class: "card" }), shown, (runs) => [
    runs.length > 1
      ? settingsTable(runs, differences)
      : html(
          "details",
          {},
          html("summary", {}, "Launch file, as it was run"),
          html("pre", {}, runs[0].launch),
        ),
  ]);
}
