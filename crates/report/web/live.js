// The controls of a live run, and the loop that keeps its page up to date.

import { button, html } from "./dom.js";
import { numberText, quantityText, timeUnit } from "./signals.js";

/** The rest between one update and the next, in milliseconds. */
const REST = 200;

/** @typedef {(path: string, body: unknown, done: string) => Promise<void>} Send */

/** @param {string} text @param {HTMLElement} control */
function labelled(text, control) {
  return html("label", {}, html("span", {}, text), control);
}

/** @param {string} title @param {string} verb @param {() => void} submit @param {HTMLElement[]} fields @param {HTMLElement[]} more */
function formOf(title, verb, submit, fields, ...more) {
  const form = html("form", { class: "controls" }, html("h3", {}, title), ...fields);
  form.append(html("button", {}, verb), ...more);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
  });
  return form;
}

/** @param {Send} send */
function targetForm(send) {
  const names = ["roll", "pitch", "yaw"];
  const inputs = names.map(() =>
    html("input", { type: "number", step: "any", value: 0, required: "" }),
  );
  const submit = () => {
    const angles = Object.fromEntries(names.map((name, i) => [name, inputs[i].valueAsNumber]));
    send("target", angles, "The target is sent.");
  };
  const fields = names.map((name, i) => labelled(`${name} (deg)`, inputs[i]));
  return formOf("Target", "Point", submit, fields);
}

/** @param {FaultChoice[]} choices @param {Send} send */
function faultForm(choices, send) {
  const options = (/** @type {string[]} */ texts) =>
    [...new Set(texts)].map((text) => html("option", { value: text }, text));
  const device = html("select", { name: "device" }, ...options(choices.map((c) => c.target)));
  const [kind, size] = [html("select", { name: "kind" }), html("input", { name: "size" })];
  const ofDevice = () => choices.filter((choice) => choice.target === device.value);
  const showUnit = () => {
    const unit = ofDevice().find((choice) => choice.kind === kind.value)?.unit ?? null;
    size.disabled = unit === null;
    size.value = unit === null ? "" : unit === "1" ? "0" : `0.01 ${unit}`;
  };
  const showKinds = () => {
    kind.replaceChildren(...options(ofDevice().map((choice) => choice.kind)));
    showUnit();
  };
  device.addEventListener("change", showKinds);
  kind.addEventListener("change", showUnit);
  showKinds();
  const act = (/** @type {string} */ action) => () => {
    const fault = { action, target: device.value, kind: kind.value, value: size.value };
    send("fault", fault, `The command to ${action} is sent.`);
  };
  const fields = [labelled("device", device), labelled("kind", kind), labelled("size", size)];
  return formOf("Fault", "Inject", act("inject"), fields, button("Clear fault", act("clear")));
}

/**
 * @param {LiveState} first
 * @param {(page: Page) => void} show Draws the page, which hands its state to `follow`.
 */
export function liveControls(first, show) {
  let [live, isOver] = [first, false];
  const [pace, said] = [html("span", { class: "note" }), html("p", { role: "status" })];
  const say = (/** @type {string} */ text, isBad = false) => {
    [said.textContent, said.className] = [text, isBad ? "failed" : "note"];
  };
  /** @type {Send} */
  const send = async (path, body, done) => {
    try {
      const headers = { "Content-Type": "application/json" };
      const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) });
      const refusal = response.ok ? (await response.json()).refusal : await response.text();
      const wait = done && live.paused ? " It acts after two steps." : "";
      say(refusal ? `Refused: ${refusal}` : done + wait, Boolean(refusal));
    } catch {
      say("The command did not reach the run.", true);
    }
  };
  const [pause, step, resume] = ["Pause", "Step", "Resume"].map((label) =>
    button(label, () => send("pace", label.toLowerCase(), "")),
  );
  const buttons = first.realtime ? [] : [pause, step, resume];
  const all = html(
    "fieldset",
    {},
    html("div", { class: "controls" }, html("h3", {}, "Time"), ...buttons, pace),
    first.takes_targets && targetForm(send),
    first.faults.length > 0 && faultForm(first.faults, send),
  );
  const end = (/** @type {string} */ text, isBad = false) => {
    [isOver, all.hidden] = [true, true];
    say(text, isBad);
  };

  const refresh = async () => {
    const page = await fetch("state")
      .then((response) => response.json())
      .catch(() => null);
    if (page) show(page);
    else
      end("The run cannot be reached. If it is over, report.html in its folder has it all.", true);
    if (!isOver) setTimeout(refresh, REST);
  };
  setTimeout(refresh, REST);

  /** @param {LiveState} latest @param {Run} run */
  const follow = (latest, run) => {
    live = latest;
    [pause.disabled, resume.disabled] = [live.paused, !live.paused];
    const reached = `${numberText(run.end, 9)} s of ${quantityText(live.duration, timeUnit(live.duration), 6)}`;
    const speed = `${numberText(live.factor)}× ${live.realtime ? "real time" : "the wall clock"}`;
    pace.textContent = live.paused ? `Paused at ${reached}` : `${reached}, at ${speed}`;
    if (run.status) end("The run is over.");
  };
  return { element: html("section", { id: "live", class: "card" }, all, said), follow };
}
