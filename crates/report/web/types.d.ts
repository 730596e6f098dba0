// What the page is given. `src/page/` writes it. Numbers are in SI.

interface Page {
  /** One for a report, several for a comparison. */
  runs: Run[];
  /** A setting's key, then its value in each run. */
  differences: string[][];
  /** Only in the live view. */
  live?: LiveState;
}

interface LiveState {
  duration: number;
  /** Simulated seconds for each second of the wall clock. */
  factor: number;
  realtime: boolean;
  paused: boolean;
  takes_targets: boolean;
  faults: FaultChoice[];
}

interface FaultChoice {
  target: string;
  kind: string;
  /** Of its size, if it has one. */
  unit: string | null;
}

interface Run {
  name: string;
  /** Null while it runs. */
  status: "passed" | "failed" | "aborted" | "flight" | null;
  /** Why it broke off. */
  cause: string | null;
  /** Labels and texts: what the command line added to the stack, and then the rest. */
  options: [string, string][];
  facts: [string, string][];
  end: number;
  verdicts: Verdict[];
  figures: Figure[];
  events: RunEvent[];
  events_left_out: number;
  /** The latest `command-refused`. */
  refusal: RunEvent | null;
  modes: Span[];
  faults: Span[];
  topics: Topic[];
  track: Track;
  /** Empty with no orbit, and in the live view. */
  ground_track: Block[];
  model: Model | null;
  nodes: RunNode[];
  /** What was measured on the board. A node has its steps, and its mean and worst count. */
  board: { facts: [string, string][]; counts: string; nodes: [string, number[]][] } | null;
  /** The hardware's limits, by signal. */
  limits: Record<string, number>;
  launch: string;
}

interface Verdict {
  name: string;
  passed: boolean;
  open: boolean;
  /** False if its case did not arise. */
  arose?: boolean;
  /** The key of a column. */
  signal: string | null;
  metric: string;
  /** What was measured, in words. */
  measure: string;
  value: number | null;
  value_text: string;
  limit_text: string;
  /** As a share of the limit. */
  margin: number | null;
  /** The levels of the signal that matter, and from when until when. */
  levels: number[];
  stretches: [number, number][];
  settled_s: number | null;
}

interface Figure {
  name: string;
  /** Null if it did not settle. */
  value: number | null;
  unit: string;
}

interface RunEvent {
  time: number;
  node: string;
  level: string;
  name: string;
  text: string;
}

interface Span {
  label: string;
  start: number;
  end: number | null;
}

interface Topic {
  name: string;
  message: string;
  thinned: boolean;
  /** The width of the buckets that it is thinned to. */
  bucket_ns: number;
  /** Base64 of 64-bit floats. */
  times: string;
  columns: Column[];
}

interface Column {
  /** As a requirement would name it. */
  key: string;
  name: string;
  unit: string;
  about: string;
  options: string[];
  discrete: boolean;
  offset: number;
  /** Base64 of 32-bit floats to add to the offset; NaN is a gap. Empty if they are all zero. */
  values: string;
}

/** Attitudes for the 3D view. Each is base64 of 32-bit floats, NaN where absent. */
interface Track {
  times: string;
  attitude: string;
  target: string;
  sun: string;
  position: string;
  joints: string;
  firing: string;
}

interface Cuboid {
  centre: number[];
  half: number[];
}

interface Model {
  hub: Cuboid;
  appendages: { parent: number | null; joint: number[]; axis: number[]; block: Cuboid }[];
  thrusters: { position: number[]; direction: number[] }[];
}

interface RunNode {
  name: string;
  kind: string;
  period: string;
  inputs: { topic: string; delayed: boolean }[];
  outputs: { topic: string }[];
}

// Or else, what `src/blocks.rs` and `src/plot.rs` write. Colours are CSS variables.

interface BlockPage {
  title: string;
  facts: [string, string][];
  blocks: Block[];
}

/** It has one of these keys. */
type Block = Partial<Blocks>;

interface Blocks {
  heading: string;
  title: [text: string, remark: string];
  text: string;
  note: string;
  alarm: string;
  command: string;
  shares: [figure: Cell, [colour: string, count: number][]];
  figures: [headings: string[], rows: Cell[][]];
  list: [headings: string[], rows: Cell[][]];
  legend: [Style, colour: string, text: string][];
  plots: [columns: number, XyPlot[]];
  pairs: [names: string[], [column: number, row: number, Cell][]];
  card: Block[];
  details: [line: string, Block[]];
}

type Cell = [text: string, colour: string | null];
type Style = "line" | "dashed" | "dots" | "large-dots" | "faint" | "shade";
type XyMark = [Style, colour: string, points: number[][]];

interface XyPlot {
  title: string;
  note: string;
  x: XyAxis;
  y: XyAxis;
  marks: XyMark[];
}

interface XyAxis {
  title: string;
  /** One of its unit, in SI. */
  unit_size: number;
  scale:
    "linear" | "log" | "auto" | { spanning: number[] } | { fixed: number[] } | { labels: string[] };
}

// What the page makes of it.

interface Signal {
  key: string;
  run: Run;
  topic: Topic;
  column: Column;
}

interface Unit {
  label: string;
  /** How many of it make one SI unit. */
  factor: number;
}

interface Line {
  signal: Signal;
  label: string;
  /** A CSS variable. */
  colour: string;
  /** Drawn wide and pale, behind the others. */
  pale?: boolean;
  /** Drawn as a band of this many times its value, either side of zero. */
  band?: number;
}

interface Panel {
  label: string;
  lines: Line[];
  /** The lines that its scale must fit. */
  scaledTo: Line[];
  unit: Unit;
  log: boolean;
}

interface Chart {
  id: string;
  title: string;
  note: string;
  panels: Panel[];
}

/** A part of the page that follows the data. */
interface Part {
  element: HTMLElement;
  update(runs: Run[]): void;
}
