// Plots any field on demand.

import { chartFor } from "./charts.js";
import { button, html, part } from "./dom.js";
import { chartsPart } from "./plots.js";
import { signalsOf } from "./signals.js";

/** The fields of each topic: whole, then by component. @param {Run[]} runs */
function fieldsOf(runs) {
  /** @type {Map<string, Set<string>>} */
  const topics = new Map();
  const signals = runs.flatMap(signalsOf);
  for (const { key, topic, column } of signals) {
    const keys = topics.get(topic.name) ?? new Set();
    if (column.name.includes(".")) keys.add(key.replace(/\.[^.]*$/, ""));
    topics.set(topic.name, keys.add(key));
  }
  return [...topics].map(([topic, keys]) => ({ topic, keys: [...keys] }));
}

/** @returns {Part} */
export function explorerPart() {
  /** @type {Set<string>} */
  const chosen = new Set();
  /** @type {Run[]} */
  let latest = [];
  const extra = (/** @type {Chart} */ chart) => ({ ...chart, id: `field-${chart.id}` });
  const charts = chartsPart((runs) => [...chosen].flatMap((key) => chartFor(runs, key).map(extra)));
  const select = html("select", { id: "field" });
  const options = part(select, fieldsOf, (runs) => [
    html("option", { value: "" }, "Choose a field"),
    ...fieldsOf(runs).map(({ topic, keys }) =>
      html("optgroup", { label: topic }, ...keys.map((key) => html("option", { value: key }, key))),
    ),
  ]);
  const update = (/** @type {Run[]} */ runs) => {
    latest = runs;
    options.update(runs);
    charts.update(runs);
    clear.disabled = chosen.size === 0;
  };
  const clear = button("Clear", () => {
    chosen.clear();
    update(latest);
  });
  select.addEventListener("change", () => {
    chosen.add(select.value);
    select.value = "";
    update(latest);
  });
  const label = html("label", { for: "field" }, "Plot any field");
  const picker = html("div", { class: "card controls" }, label, select, clear);
  return { element: html("section", { id: "explorer" }, picker, charts.element), update };
}
