// Chooses the charts. Each appears only if a run has its signals.

import { nthColour } from "./dom.js";
import { peakSize, sharedUnit, signalsOf } from "./signals.js";

/**
 * Signals are named by message type and field, so that topics may be called anything.
 * `behind` is a command or a bound for each signal, which then gets a panel of its own.
 * A run that has the field `unless` does without the chart.
 * @typedef {{field: string, label: string, band?: number}} Backdrop
 * @typedef {{title: string, field: string, label?: string, note?: string, log?: boolean,
 *   behind?: Backdrop, otherwise?: string, unless?: string}} Recipe
 * @type {Recipe[]}
 */
const RECIPES = [
  { title: "Pointing error", field: "PointingError.pointing_error", log: true },
  { title: "Attitude against the orbit frame", field: "OrbitPointing.", unless: "PointingError." },
  { title: "Body rate", field: "Truth.rate.", otherwise: "AttitudeEstimate.rate." },
  {
    title: "Estimation error",
    field: "EstimationError.estimation_error_vector.",
    label: "error",
    note: "about each body axis",
    behind: { field: "AttitudeEstimate.attitude_sigma.", label: "±3σ", band: 3 },
  },
  {
    title: "Torque on the body",
    field: "Truth.control_torque.",
    label: "delivered",
    behind: { field: "TorqueRequest.torque.", label: "commanded" },
  },
  { title: "Wheel speed", field: "Truth.wheel_speed.", otherwise: "WheelSpeeds.speed." },
  { title: "Wheel torque", field: "Truth.wheel_torque." },
  { title: "Gimbal angle", field: "Truth.gimbal_angle.", otherwise: "GimbalAngles.angle." },
  { title: "Gimbal rate", field: "Truth.gimbal_rate." },
  { title: "Singularity measure", field: "SteeringStatus.singularity_measure" },
  { title: "Coil dipole", field: "Truth.coil_dipole." },
  { title: "Thrust", field: "Bodies.thrust." },
  { title: "Propellant", field: "Bodies.propellant." },
  { title: "Joint angle", field: "Bodies.joint_angle.", otherwise: "JointAngles.angle." },
  { title: "Slosh displacement", field: "Bodies.slosh." },
  {
    title: "Battery charge",
    field: "PowerBalance.battery_charge",
    otherwise: "BatterySample.charge",
  },
  { title: "Solar power", field: "PowerBalance.solar_power" },
  { title: "Power drawn", field: "PowerBalance.load_power" },
  { title: "Drag torque", field: "Disturbances.drag_torque." },
  { title: "Solar pressure torque", field: "Disturbances.solar_torque." },
  { title: "Residual magnetic torque", field: "Disturbances.magnetic_torque." },
  { title: "Flexible modes", field: "Disturbances.deflection." },
  { title: "Energy used", field: "Truth.energy." },
];

/** Each component, if `field` ends with a dot. @param {Signal[]} signals @param {string} field */
function matching(signals, field) {
  const found = signals.filter(({ topic, column }) => {
    const name = `${topic.message}.${column.name}`;
    return field.endsWith(".") ? name.startsWith(field) : name === field;
  });
  return found.filter((signal) => signal.topic === found[0].topic);
}

/** @param {Signal} signal */
function component(signal) {
  const { name } = signal.column;
  const device = /^([a-z]+)_\w+\.(\d+)$/.exec(name);
  return device ? `${device[1]} ${device[2]}` : name.replace(/^.*\.|^true_/, "");
}

/** @param {string} label @param {Line[]} lines @param {boolean} log @returns {Panel} */
function panelOf(label, lines, log) {
  return {
    label,
    lines,
    scaledTo: lines,
    log,
    unit: { label: "", factor: 1 },
  };
}

/** One panel for each component, with a line for each run. @param {Signal[][]} found @param {boolean} log */
function overlaid(found, log) {
  const names = [...new Set(found.flat().map(component))];
  return names.map((name) => {
    const lines = found.flatMap((signals, run) =>
      signals
        .filter((signal) => component(signal) === name)
        .map((signal) => ({ signal, label: signal.run.name, colour: nthColour(run) })),
    );
    return panelOf(names.length > 1 ? name : "", lines, log);
  });
}

/** @param {Recipe} recipe @param {Signal[]} found @param {Signal[]} all */
function alone({ behind, label = "", log = false }, found, all) {
  const lines = found.map((signal, i) => {
    return { signal, label: found.length > 1 ? component(signal) : "", colour: nthColour(i) };
  });
  const backdrops = behind ? matching(all, behind.field) : [];
  if (!behind || backdrops.length !== found.length) return [panelOf("", lines, log)];
  return lines.map((line, i) => {
    const backdrop = { ...behind, signal: backdrops[i], colour: "--muted", pale: true };
    // An axis that is driven by some other command, such as a dipole, has nothing to compare.
    const behinds = peakSize(backdrop.signal) > 0 ? [backdrop] : [];
    return panelOf(line.label, [{ ...line, label }, ...behinds], log);
  });
}

/** @param {Recipe} recipe @param {Signal[][]} found @param {Signal[][]} all @returns {Chart[]} */
function chartOf(recipe, found, all) {
  if (found.flat().length === 0) return [];
  const panels =
    found.length > 1 ? overlaid(found, recipe.log ?? false) : alone(recipe, found[0], all[0]);
  const unit = sharedUnit(found.flat());
  for (const panel of panels) {
    panel.unit = unit;
    // On a scale of its own, the rounding noise of a dead wheel would look like a signal.
    if (found.length > 1) panel.scaledTo = panels.flatMap(({ lines }) => lines);
  }
  const id = recipe.title.toLowerCase().replaceAll(" ", "-");
  return [{ id, title: recipe.title, note: recipe.note ?? "", panels }];
}

/** A signal, or every component of a field, by the name that a requirement gives it.
 * @param {Run[]} runs @param {string} key */
export function chartFor(runs, key) {
  const all = runs.map(signalsOf);
  const exact = all.flat().some((signal) => signal.key === key);
  const wanted = (/** @type {Signal} */ signal) =>
    exact ? signal.key === key : signal.key.replace(/\.[^.]*$/, "") === key;
  const found = all.map((signals) => signals.filter(wanted));
  return chartOf({ title: key, field: key, note: found.flat()[0]?.column.about }, found, all);
}

/** The chart that shows a signal. @param {Chart[]} charts @param {string | null} key */
export function chartShowing(charts, key) {
  const shows = (/** @type {Line} */ line) => line.signal.key === key && !line.band;
  return charts.find((chart) => chart.panels.some((panel) => panel.lines.some(shows)));
}

/** `|sim/truth.wheel_speed|` is "Wheel speed, magnitude". @param {string} key */
function inWords(key) {
  const [, bar, field] = /^(\|?)(?:.*\/[^.]*\.)?(.*?)\|?$/s.exec(key) ?? ["", "", key];
  const words = field
    .replaceAll("_", " ")
    .replaceAll(".", ", ")
    .replace(/\bcmg\b/, "CMG");
  return words.charAt(0).toUpperCase() + words.slice(1) + (bar ? ", magnitude" : "");
}

/** The usual charts, then one for each other signal that is judged. @param {Run[]} runs */
export function chartsOf(runs) {
  const all = runs.map(signalsOf);
  const charts = RECIPES.flatMap((recipe) => {
    const found = all.map((signals) => {
      const first = matching(signals, recipe.field);
      return first.length || !recipe.otherwise ? first : matching(signals, recipe.otherwise);
    });
    const idle = found.flat().every(({ column }) => column.offset === 0 && !column.values);
    const { unless } = recipe;
    const spare = unless && all.every((signals) => matching(signals, unless).length > 0);
    return idle || spare ? [] : chartOf(recipe, found, all);
  });
  for (const { signal } of runs.flatMap((run) => run.verdicts)) {
    if (signal && !chartShowing(charts, signal)) {
      charts.push(...chartFor(runs, signal).map((chart) => ({ ...chart, title: inWords(signal) })));
    }
  }
  return charts;
}
