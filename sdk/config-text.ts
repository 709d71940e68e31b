/**
 * A step's config, as the job graph holds it: its JSON. JSON would spell out a table's column for
 * each formula that reads it, so the long lists of numbers that occur twice stand once, in front.
 */
import { JobError } from "./job-error.js";

const LISTS = "millrace:lists";
const PLACE = "millrace:list";
const LONG = 32;

export function configText(config: unknown): string {
  const lists = repeatedLists(config);
  const places = new Map<unknown, number>(lists.map((list, at) => [list, at]));
  const byPlace = (_: string, value: unknown): unknown =>
    places.has(value) ? { [PLACE]: places.get(value) } : value;
  try {
    if (lists.length === 0) return JSON.stringify(config);
    return `{"${LISTS}":${JSON.stringify(lists)},"config":${JSON.stringify(config, byPlace)}}`;
  } catch (error) {
    if (!(error instanceof RangeError && error.message.includes("string length"))) throw error;
    throw new JobError(
      "The plant's formulas and tables are too large for one job: as JSON they pass 512 MiB. " +
        "Split the plant, or make a part that many formulas repeat a calculated metric.",
    );
  }
}

export function configIn(text: string): unknown {
  if (!text.startsWith(`{"${LISTS}":`)) return JSON.parse(text);
  const whole = JSON.parse(text) as { [LISTS]: unknown[]; config: unknown };
  visit(whole.config, (holder, key, value) => {
    if (PLACE in value) holder[key] = whole[LISTS][value[PLACE] as number];
  });
  return whole.config;
}

function repeatedLists(config: unknown): object[] {
  const [seen, repeated] = [new Set<object>(), new Set<object>()];
  visit(config, (_holder, _key, value) => {
    if (isLongList(value)) (seen.has(value) ? repeated : seen).add(value);
  });
  return [...repeated];
}

/** It is judged by its first item, which is null for an empty cell. */
function isLongList(value: unknown): boolean {
  if (!Array.isArray(value) || value.length < LONG) return false;
  return value[0] === null || typeof value[0] === "number";
}

type Holder = Record<string, unknown>;

/** Meets each object and list below `root`, but does not enter a long list. */
function visit(root: unknown, meet: (holder: Holder, key: string, value: object) => void): void {
  if (typeof root !== "object" || root === null || isLongList(root)) return;
  for (const key of Object.keys(root)) {
    const value = (root as Holder)[key];
    if (typeof value !== "object" || value === null) continue;
    meet(root as Holder, key, value);
    visit(value, meet);
  }
}
