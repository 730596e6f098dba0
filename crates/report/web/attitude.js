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

/** @param {Track} track */
function unpackTrack(track) {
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
  return { times, attitude, target, sun, position };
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

/** @param {ReturnType<typeof sceneOn>} scene @param {Vector} attitude */
function drawBody(scene, attitude) {
  for (const axis of [0, 1, 2]) {
    for (const side of [1, -1]) {
      if (side * scene.depth(rotate(attitude, AXES[axis])) <= 0) continue;
      const corners = [
        [1, 1],
        [1, -1],
        [-1, -1],
        [-1, 1],
        [1, 1],
      ].map((across) =>
        rotate(
          attitude,
          BOX.map((half, i) => half * [side, ...across][(i - axis + 3) % 3]),
        ),
      );
      scene.line("--muted", corners, 2);
      scene.fill(paint("--card"));
      scene.fill(side > 0 ? `${paint(nthColour(axis))}70` : `${paint("--muted")}${20 + 10 * axis}`);
    }
  }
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
    const ray = { way: rotate(attitude, axis), from: BOX[i], colour: nthColour(i), text: "xyz"[i] };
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
  drawBody(scene, attitude);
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
        track: unpackTrack(run.track),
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
