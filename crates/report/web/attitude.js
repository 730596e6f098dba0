// The spacecraft in 3D, in parallel projection, at the cursor's time.

import { clock } from "./clock.js";
import { button, font, html, nthColour, paint } from "./dom.js";
import { DARK, drawLabel, strokePath } from "./frame.js";
import { doubles, indexAt, numberText, singles } from "./signals.js";

/** @typedef {number[]} Vector */

const AXES = [
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
];
/** Half the body's size along each axis. The unit is the radius of the sphere around it. */
const BOX = [0.3, 0.26, 0.38];
/** @type {Model} */
const PLAIN = { hub: { centre: [0, 0, 0], half: BOX }, appendages: [], thrusters: [] };
/** Playing the visible range takes this many seconds. */
const PLAY_TIME = 15;

/** @param {Vector} a @param {Vector} b */
const dot = (a, b) => a.reduce((sum, part, i) => sum + part * b[i], 0);
/** @param {Vector} a @param {Vector} b */
const cross = (a, b) => [1, 2, 0].map((j) => a[j] * b[(j + 1) % 3] - a[(j + 1) % 3] * b[j]);
/** @param {Vector} vector @param {number} length */
const withLength = (vector, length) =>
  vector.map((part) => (part * length) / Math.hypot(...vector));

/** @param {Vector} quaternion Scalar first. @param {Vector} vector */
function rotate([w, ...v], vector) {
  const once = cross(v, vector);
  const twice = cross(v, once);
  return vector.map((part, i) => part + 2 * (w * once[i] + twice[i]));
}

/**
 * Where a point of the appendage `index` is at these `angles`.
 * @param {Model} model @param {number | null} index @param {Vector} angles @param {Vector} point
 * @returns {Vector}
 */
function carried(model, index, angles, point) {
  if (index === null) return point;
  const { parent, joint, axis } = model.appendages[index];
  const half = (angles[index] ?? 0) / 2;
  const turn = [Math.cos(half), ...axis.map((part) => part * Math.sin(half))];
  const arm = point.map((part, i) => part - joint[i]);
  const turned = rotate(turn, arm).map((part, i) => part + joint[i]);
  return carried(model, parent, angles, turned);
}

/** The model, scaled to fit the sphere with all angles at zero. @param {Model | null} model */
function fitted(model) {
  if (!model) return { model: PLAIN, scale: 1 };
  const reach = [model.hub, ...model.appendages.map(({ block }) => block)].map(({ centre, half }) =>
    Math.hypot(...centre.map((part, i) => Math.abs(part) + half[i])),
  );
  return { model, scale: Math.min(0.55 / reach[0], 1.1 / Math.max(...reach)) };
}

/** @param {Run} run */
function unpackTrack({ track, model }) {
  const times = doubles(track.times);
  const series = (/** @type {string} */ base64) => {
    const values = singles(base64);
    const width = values.length / times.length;
    return (/** @type {number} */ index) => {
      const value = Array.from(values.subarray(index * width, (index + 1) * width));
      return value.length && value.every(Number.isFinite) ? value : null;
    };
  };
  const [attitude, target, sun, position] = [
    track.attitude,
    track.target,
    track.sun,
    track.position,
  ].map(series);
  const [joints, firing] = [track.joints, track.firing].map(series);
  return { times, attitude, target, sun, position, joints, firing, ...fitted(model) };
}

/** @param {CanvasRenderingContext2D} pen @param {number} size @param {{azimuth: number, elevation: number}} camera */
function sceneOn(pen, size, { azimuth, elevation }) {
  const level = Math.cos(elevation);
  const towards = [level * Math.cos(azimuth), level * Math.sin(azimuth), Math.sin(elevation)];
  const right = [-Math.sin(azimuth), Math.cos(azimuth), 0];
  const up = cross(towards, right);
  const project = (/** @type {Vector} */ point) =>
    [dot(point, right), -dot(point, up)].map((part) => size * (0.5 + 0.39 * part));
  return {
    depth: (/** @type {Vector} */ point) => dot(point, towards),
    /** @param {string} colour @param {Vector[]} points @param {number} width @param {number[]} dash */
    line(colour, points, width = 1, dash = []) {
      pen.lineWidth = width;
      pen.setLineDash(dash);
      strokePath(pen, colour, points.map(project));
    },
    /** Fills the last line. @param {string} fill */
    fill(fill) {
      pen.fillStyle = fill;
      pen.fill();
    },
    /** @param {string} colour @param {string} text @param {Vector} point */
    label(colour, text, point) {
      const [x, y] = project(point);
      drawLabel(pen, colour, text, x, y);
    },
  };
}

/**
 * The sides that face the viewer. Those of the hub have their axes' colours.
 * @param {ReturnType<typeof sceneOn>} scene @param {Cuboid} block
 * @param {(point: Vector) => Vector} place @param {boolean} isHub
 */
function drawBlock(scene, { centre, half }, place, isHub) {
  const at = (/** @type {Vector} */ offset) => place(centre.map((part, i) => part + offset[i]));
  for (const axis of [0, 1, 2]) {
    for (const side of [1, -1]) {
      if (side * (scene.depth(at(AXES[axis])) - scene.depth(place(centre))) <= 0) continue;
      const corners = [
        [1, 1],
        [1, -1],
        [-1, -1],
        [-1, 1],
        [1, 1],
      ].map((across) => at(half.map((size, i) => size * [side, ...across][(i - axis + 3) % 3])));
      scene.line("--muted", corners, 2);
      scene.fill(paint("--card"));
      const isColoured = isHub && side > 0;
      scene.fill(
        isColoured ? `${paint(nthColour(axis))}70` : `${paint("--muted")}${20 + 10 * axis}`,
      );
    }
  }
}

/**
 * The hub, the appendages and the plumes, from back to front.
 * @param {ReturnType<typeof sceneOn>} scene @param {ReturnType<typeof unpackTrack>} track
 * @param {number} index @param {Vector} attitude
 */
function drawBody(scene, { model, scale, joints, firing }, index, attitude) {
  const [angles, bits] = [joints(index) ?? [], firing(index) ?? [0, 0]];
  const on = (/** @type {number | null} */ body) => (/** @type {Vector} */ point) =>
    rotate(attitude, carried(model, body, angles, point)).map((part) => part * scale);
  const blocks = [model.hub, ...model.appendages.map(({ block }) => block)].map((block, i) => {
    const place = on(i ? i - 1 : null);
    return { at: place(block.centre), draw: () => drawBlock(scene, block, place, i === 0) };
  });
  const plumes = model.thrusters
    .filter((_, i) => (bits[i >> 4] >> (i & 15)) & 1)
    .map(({ position, direction }) => {
      const tip = position.map((part, i) => part - (0.2 / scale) * direction[i]);
      const ends = [position, tip].map(on(null));
      return { at: ends[1], draw: () => scene.line("--warn", ends, 3) };
    });
  const parts = [...blocks, ...plumes].sort((a, b) => scene.depth(a.at) - scene.depth(b.at));
  for (const { draw } of parts) draw();
}

/** @param {ReturnType<typeof sceneOn>} scene @param {ReturnType<typeof unpackTrack>} track @param {number} index */
function drawScene(scene, track, index) {
  const [attitude, target] = [track.attitude(index), track.target(index)];
  const [sun, position] = [track.sun(index), track.position(index)];
  AXES.forEach((axis, i) => {
    const [u, v] = [AXES[(i + 1) % 3], AXES[(i + 2) % 3]];
    const angles = Array.from({ length: 73 }, (_, step) => (step * Math.PI) / 36);
    scene.line(
      "--rule",
      angles.map((a) => u.map((part, j) => part * Math.cos(a) + v[j] * Math.sin(a))),
    );
    scene.line("--rule", [[0, 0, 0], axis]);
    scene.label("--muted", "XYZ"[i], withLength(axis, 1.2));
  });
  if (!attitude) return;
  /** @type {{way: Vector, from: number, colour: string, text: string, dash?: number[]}[]} */
  const rays = AXES.flatMap((axis, i) => {
    const from = track.model.hub.half[i] * track.scale;
    const ray = { way: rotate(attitude, axis), from, colour: nthColour(i), text: "xyz"[i] };
    return target ? [{ ...ray, way: rotate(target, axis), text: "", dash: [4, 4] }, ray] : [ray];
  });
  if (sun) rays.push({ way: sun, from: 0.6, colour: "--warn", text: "Sun" });
  if (position)
    rays.push({ way: position.map((part) => -part), from: 0.6, colour: "--text", text: "nadir" });
  const drawRays = (/** @type {boolean} */ front) => {
    for (const { way, from, colour, dash } of rays) {
      if (scene.depth(way) > 0 !== front) continue;
      const ends = [from, dash ? 1 : 0.9].map((length) => withLength(way, length));
      scene.line(colour, ends, dash ? 1.25 : 2.5, dash);
    }
  };
  drawRays(false);
  drawBody(scene, track, index, attitude);
  drawRays(true);
  for (const { way, colour, text } of rays)
    scene.label(colour, text, withLength(way, 0.97 + 0.04 * text.length));
}

/** A button that sweeps the cursor over the visible range. */
function playButton() {
  let frame = 0;
  const pause = () => {
    cancelAnimationFrame(frame);
    [frame, element.textContent] = [0, "Play"];
  };
  const play = () => {
    const [[from, to], began] = [clock.range, performance.now()];
    const start = clock.cursor > from && clock.cursor < to ? clock.cursor : from;
    const step = () => {
      const time = start + ((to - from) * (performance.now() - began)) / (1000 * PLAY_TIME);
      clock.point(Math.min(time, to));
      if (time < to) frame = requestAnimationFrame(step);
      else pause();
    };
    element.textContent = "Pause";
    step();
  };
  const element = button("Play", () => (frame ? pause() : play()));
  return element;
}

/** @returns {Part} */
export function attitudePart() {
  const camera = { azimuth: 0.6, elevation: 0.4 };
  const slider = html("input", { type: "range", step: "any", "aria-label": "Time" });
  const note = "inertial axes X, Y, Z · body axes x, y, z · target dashed · drag to turn";
  const caption = html("figcaption", {}, html("h3", {}, "Attitude"), html("span", {}, note));
  const stage = html("div", { class: "stage" });
  const controls = html("div", { class: "controls" }, playButton(), slider);
  const element = html("figure", { id: "attitude", class: "card" }, caption, stage, controls);
  /** @type {{track: ReturnType<typeof unpackTrack>, canvas: HTMLCanvasElement, text: HTMLElement, name: string}[]} */
  let views = [];

  const draw = () => {
    [slider.min, slider.max] = clock.range.map(String);
    slider.valueAsNumber = clock.cursor;
    for (const { track, canvas, text, name } of views) {
      const [pen, size, index] = [
        canvas.getContext("2d"),
        canvas.clientWidth,
        indexAt(track.times, clock.cursor),
      ];
      if (!pen) continue;
      canvas.width = canvas.height = size * devicePixelRatio;
      pen.scale(devicePixelRatio, devicePixelRatio);
      Object.assign(pen, {
        font: font(13),
        textAlign: "center",
        textBaseline: "middle",
        lineJoin: "round",
      });
      drawScene(sceneOn(pen, size, camera), track, index);
      const parts = track.attitude(index)?.map((part) => part.toFixed(4).replace("-", "−"));
      text.textContent = `${name}q = (${parts?.join(", ") ?? "–"}) at ${numberText(track.times[index], 6)} s`;
    }
  };
  slider.addEventListener("input", () => clock.point(slider.valueAsNumber));
  stage.addEventListener("pointermove", ({ buttons, movementX, movementY }) => {
    if (!buttons) return;
    camera.azimuth -= movementX / 150;
    camera.elevation = Math.max(-1.5, Math.min(camera.elevation + movementY / 150, 1.5));
    draw();
  });
  clock.addEventListener("cursor", draw);
  clock.addEventListener("zoom", draw);
  DARK.addEventListener("change", draw);
  addEventListener("resize", draw);

  const update = (/** @type {Run[]} */ runs) => {
    views = runs
      .filter((run) => run.track.times)
      .map((run) => ({
        track: unpackTrack(run),
        canvas: html("canvas", { role: "img", "aria-label": "The spacecraft's attitude" }),
        text: html("output"),
        name: runs.length > 1 ? `${run.name}\n` : "",
      }));
    stage.replaceChildren(...views.map(({ canvas, text }) => html("div", {}, canvas, text)));
    element.hidden = views.length === 0;
    draw();
  };
  return { element, update };
}
