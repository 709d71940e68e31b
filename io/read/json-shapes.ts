import type { ColumnNames } from "../../core/plant/plant.js";
import { JSON_STRING } from "./json-text.js";
import { recordRoles } from "./record.js";
import { decodeText } from "./text.js";

/** What follows a step's text. */
export const enum Hole {
  /** A name or an id, in a line that has only one of them. */
  Metric,
  PairedName,
  PairedId,
  Time,
  Value,
  Quality,
  Ignored,
  LineEnd,
}

const HOLES = [
  ["metric", Hole.PairedName],
  ["metricId", Hole.PairedId],
  ["time", Hole.Time],
  ["value", Hole.Value],
  ["quality", Hole.Quality],
] as const;

/** Bounds the work spent on a file whose lines have no shapes in common. */
const MAX_LESSONS = 1000;
const MAX_SHAPE_BYTES = 8192;

const TOKEN = new RegExp(String.raw`(${JSON_STRING})(\s*:)?|[{}[\]]|[^\s"{}[\],:]+`, "g");

/** Fixed text, such as `,"ts":`, and the hole after it. */
export class Step {
  /** The steps that can come after this one's hole: `next`, its `other`, and so on. */
  next: Step | undefined = undefined;
  other: Step | undefined = undefined;

  readonly length: number;
  /** The first and the last four bytes, and the four after the first; they may overlap. */
  private readonly head: number;
  private readonly second: number;
  private readonly tail: number;
  private readonly headMask: number;
  private readonly words: Int32Array;

  /** `text` has one character for each byte. */
  constructor(
    readonly text: string,
    readonly hole: Hole,
  ) {
    const { length } = text;
    const bytes = Buffer.from(text.padEnd(8, "\0"), "latin1");
    this.length = length;
    this.head = bytes.readInt32LE(0);
    this.second = bytes.readInt32LE(4);
    this.tail = bytes.readInt32LE(Math.max(0, length - 4));
    this.headMask = length >= 4 ? -1 : ~(-1 << (8 * length));
    this.words = Int32Array.from({ length: length >> 2 }, (_, i) => bytes.readInt32LE(4 * i));
  }

  /** Compares from the left and the text holds no line end, so it reads at most a word past one. */
  matches(view: DataView, pos: number): boolean {
    if ((view.getInt32(pos, true) & this.headMask) !== this.head) return false;
    const tailAt = this.length - 4;
    if (tailAt <= 0) return true;
    if (tailAt > 4 && view.getInt32(pos + 4, true) !== this.second) return false;
    for (let at = 8; at < tailAt; at += 4) {
      if (view.getInt32(pos + at, true) !== this.words[at >> 2]) return false;
    }
    return view.getInt32(pos + tailAt, true) === this.tail;
  }
}

/**
 * The shapes of the lines seen so far, as a tree of steps. Each path to a line end comes from one
 * line that JSON.parse took, so a line that follows it, with a valid scalar in each hole, is valid
 * JSON with the same keys.
 */
export class Shapes {
  readonly root = new Step("", Hole.Ignored);
  private lessons = 0;

  constructor(private readonly columns?: ColumnNames) {}

  learn(bytes: Buffer, start: number, end: number): void {
    if (bytes[start] <= 0x0d || end - start > MAX_SHAPE_BYTES) return;
    if (this.lessons++ >= MAX_LESSONS) return;
    let parent = this.root;
    for (const step of stepsOf(bytes.subarray(start, end), this.columns))
      parent = attach(parent, step);
  }
}

/** Longer texts come first, since `"ts":` would also match where `"ts": ` stands. */
function attach(parent: Step, step: Step): Step {
  let before: Step | undefined;
  let after = parent.next;
  for (; after && after.length >= step.length; before = after, after = after.other) {
    if (after.text === step.text && after.hole === step.hole) return after;
  }
  step.other = after;
  if (before) before.other = step;
  else parent.next = step;
  return step;
}

function stepsOf(line: Buffer, columns?: ColumnNames): Step[] {
  let used = 0;
  const steps = scalarsOf(line, columns).map(({ start, end, hole }) => {
    const before = line.toString("latin1", used, start);
    used = end;
    return new Step(before, hole);
  });
  return steps.length > 0 ? [...steps, new Step(line.toString("latin1", used), Hole.LineEnd)] : [];
}

/** None unless the line is an object with distinct keys and a scalar in each role. */
export function scalarsOf(
  line: Buffer,
  columns?: ColumnNames,
): { start: number; end: number; hole: Hole }[] {
  const text = line.toString("latin1");
  if (!text.trimStart().startsWith("{")) return [];
  try {
    JSON.parse(text);
  } catch {
    return [];
  }
  const keys: string[] = [];
  const scalars: { start: number; end: number; field: number }[] = [];
  let depth = 0;
  for (const { 0: token, 1: string, 2: colon, index } of text.matchAll(TOKEN)) {
    if (token === "{" || token === "[") depth++;
    else if (token === "}" || token === "]") depth--;
    else if (!colon) {
      const field = depth === 1 ? keys.length - 1 : -1;
      scalars.push({ start: index, end: index + token.length, field });
    } else if (depth === 1) {
      keys.push(JSON.parse(decodeText(Buffer.from(string, "latin1"))) as string);
    }
  }

  const roles = recordRoles(keys, columns);
  const holes = new Map<number, Hole>();
  for (const [role, hole] of HOLES) if (roles[role] !== undefined) holes.set(roles[role], hole);
  const label = roles.metric ?? roles.metricId;
  if (label === undefined) return [];
  if (roles.metric === undefined || roles.metricId === undefined) holes.set(label, Hole.Metric);
  const usable =
    new Set(keys).size === keys.length &&
    roles.time !== undefined &&
    roles.value !== undefined &&
    scalars.filter(({ field }) => holes.has(field)).length === holes.size;
  if (!usable) return [];
  return scalars.map(({ start, end, field }) => ({
    start,
    end,
    hole: holes.get(field) ?? Hole.Ignored,
  }));
}
