// Finds and unpacks the signals of a run, and puts them in the units that people use.

/** @param {string} base64 */
function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes.buffer;
}

/** @param {string} base64 */
export function singles(base64) {
  return new Float32Array(bytesOf(base64));
}

/** @param {string} base64 */
export function doubles(base64) {
  return new Float64Array(bytesOf(base64));
}

/** @param {Run} run @returns {Signal[]} */
export function signalsOf(run) {
  return run.topics.flatMap((topic) =>
    topic.columns.map((column) => ({ key: column.key, run, topic, column })),
  );
}

/** @type {WeakMap<Topic | Column, Float64Array>} */
const unpacked = new WeakMap();

/** Times and values in SI, with NaN in the gaps. @param {Signal} signal */
export function samplesOf({ topic, column }) {
  const times = unpacked.get(topic) ?? doubles(topic.times);
  let values = unpacked.get(column);
  if (!values) {
    const rest = singles(column.values);
    values = times.map((_, i) => column.offset + (rest[i] ?? 0));
  }
  unpacked.set(topic, times).set(column, values);
  return { times, values };
}

/** The last index whose time is not after `time`, or else 0. @param {Float64Array} times @param {number} time */
export function indexAt(times, time) {
  let [low, high] = [0, times.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  return low;
}

/**
 * The lowest and highest that a signal can have been at `time`, or NaN if it had no value.
 * They differ where it is thinned: a bucket keeps its extremes, but not when they came.
 * @param {Signal} signal @param {number} time
 */
export function boundsAt(signal, time) {
  const { times, values } = samplesOf(signal);
  const [index, { thinned, bucket_ns }] = [indexAt(times, time), signal.topic];
  const hasStopped =
    index === times.length - 1 && time - times[index] > 2 * (times[index] - times[index - 1]);
  if (time < times[0] || time > signal.run.end || hasStopped) return [NaN, NaN];
  const bucket = (/** @type {number} */ i) => Math.floor(Math.round(times[i] * 1e9) / bucket_ns);
  const shares = (/** @type {number} */ i) =>
    thinned && bucket(i) === bucket(index) && Number.isFinite(values[i]);
  const near = [index, ...[index - 1, index + 1].filter(shares)].map((i) => values[i]);
  return [Math.min(...near), Math.max(...near)];
}

/** The median of a signal's size. @param {Signal} signal */
export function typicalSize(signal) {
  const sizes = samplesOf(signal).values.filter(Number.isFinite).map(Math.abs).sort();
  return sizes[sizes.length >> 1] ?? 0;
}

/** The largest size that a signal has. @param {Signal} signal */
export function peakSize(signal) {
  return samplesOf(signal).values.reduce((peak, value) => Math.max(peak, Math.abs(value) || 0), 0);
}

const DEGREES = 180 / Math.PI;
const ARCSECONDS = { label: "arcsec", factor: 3600 * DEGREES };

/** @param {string} si @param {string} name The signal's. @returns {Unit} */
export function unitFor(si, name) {
  if (si === "rad/s" && /speed/.test(name)) return { label: "rpm", factor: 30 / Math.PI };
  if (/^rad\b/.test(si)) return { label: si.replace("rad", "deg"), factor: DEGREES };
  if (si === "T") return { label: "µT", factor: 1e6 };
  const isOnBoard = /slosh|centre_of_mass|delta_v|origin_velocity/.test(name);
  if ((si === "m" || si === "m/s") && !isOnBoard) return { label: `k${si}`, factor: 1e-3 };
  return { label: si === "1" ? "" : si, factor: 1 };
}

/** The unit for signals that share a chart. @param {Signal[]} signals @returns {Unit} */
export function sharedUnit(signals) {
  const [{ key, column }] = signals;
  if (key.startsWith("estimation_error") && typicalSize(signals[0]) < 5e-4) return ARCSECONDS;
  const peak = column.unit.startsWith("N·m") ? Math.max(...signals.map(peakSize)) : 0;
  if (peak === 0 || peak >= 0.1) return unitFor(column.unit, key);
  const [prefix, factor] = peak < 1e-4 ? ["µ", 1e6] : ["m", 1e3];
  return { label: prefix + column.unit, factor };
}

/** @param {number} end The length of the run. @returns {Unit} */
export function timeUnit(end) {
  if (end > 10 * 3600) return { label: "h", factor: 1 / 3600 };
  return end > 3600 ? { label: "min", factor: 1 / 60 } : { label: "s", factor: 1 };
}

/** @param {number} value @param {number} digits */
export function numberText(value, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  const [rounded, size] = [Number(value.toPrecision(digits)), Math.abs(value)];
  const plain = size === 0 || (size >= 0.99e-4 && size < 1e6);
  return (plain ? `${rounded}` : rounded.toExponential().replace("+", "")).replaceAll("-", "−");
}

/** @param {number} si @param {Unit} unit @param {number} digits */
export function quantityText(si, unit, digits = 4) {
  return `${numberText(si * unit.factor, digits)} ${unit.label}`.trim();
}
