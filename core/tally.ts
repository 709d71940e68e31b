import type { Chunk, Series } from "./chunk.js";
import { VERDICTS } from "./kernels/lab-join.js";
import type { StepCounts } from "./kernels/predict.js";
import type { CalculatedRule } from "./plant/plant.js";
import { causeOf, type RejectedRow, type RowBatch } from "./rows.js";
import { rowCount } from "./series-batch.js";
import { between, countUpTo } from "./series.js";
import { mergeSpans } from "./spans.js";
import { DAY_MS, MINUTE_MS, floorTo, type Span } from "./time.js";

/** Input with no reading for this long has two spans, so a stray date does not claim the years between. */
export const LONGEST_SILENCE_MS = 31 * DAY_MS;

interface Rejections {
  readonly count: number;
  /** The earliest by file and line, so that it is the same in every run. */
  readonly first: RejectedRow;
}

/** What each table of a tally holds for one key. */
interface Entries {
  counts: number;
  rows: number;
  firings: number;
  steps: StepCounts;
  /** By prediction: where its steps are owed to a recovery. */
  missed: readonly Span[];
  /** By monitor: how many lab results had each of `VERDICTS`. */
  results: readonly number[];
  rejections: Rejections;
  /** The name of each metric in the input, by id. */
  metrics: string;
  sources: true;
  /** The rules that have a row. This and the next two have the keys of silence/evidence.ts. */
  written: true;
  /** By rule and cause: the instants at which it had no result. */
  lapses: number;
  /** By watcher: the codes that its conditions gave. */
  codes: readonly number[];
  /** The first and last time in the input, for each stretch of `LONGEST_SILENCE_MS`. */
  extents: readonly [number, number];
}

type Table = keyof Entries;

/** Each is commutative and associative, so tallies can meet in any order. */
const COMBINE: { [T in Table]: (a: Entries[T], b: Entries[T]) => Entries[T] } = {
  counts: (a, b) => a + b,
  rows: (a, b) => a + b,
  firings: (a, b) => a + b,
  steps: (a, b) => ({
    scored: a.scored + b.scored,
    skipped: a.skipped + b.skipped,
    failed: a.failed + b.failed,
    error: [a.error, b.error].sort()[0],
    ...((a.warning ?? b.warning) && { warning: [a.warning, b.warning].sort()[0] }),
  }),
  missed: (a, b) => mergeSpans([...a, ...b], MINUTE_MS),
  results: (a, b) => a.map((count, verdict) => count + b[verdict]),
  rejections: (a, b) => ({ count: a.count + b.count, first: earlier(a.first, b.first) }),
  metrics: (a, b) => (a > b ? a : b),
  sources: () => true,
  written: () => true,
  lapses: (a, b) => a + b,
  codes: (a, b) => [...new Set([...a, ...b])],
  extents: (a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])],
};

export function earlier(a: RejectedRow, b: RejectedRow): RejectedRow {
  if (a.source !== b.source) return a.source < b.source ? a : b;
  return a.line < b.line || (a.line === b.line && a.reason <= b.reason) ? a : b;
}

/** A tally as plain JSON. Users' names are never object keys in it. */
export type TallyEntries = readonly { [T in Table]: readonly [T, string, Entries[T]] }[Table][];

/** What one part of a run saw. Each step keeps its own, and the commit adds them up. */
export class Tally {
  private readonly tables = new Map<Table, Map<string, unknown>>();

  static sum(parts: Iterable<TallyEntries>): Tally {
    const total = new Tally();
    for (const part of parts) for (const [table, key, entry] of part) total.add(table, key, entry);
    return total;
  }

  table<T extends Table>(name: T): Map<string, Entries[T]> {
    let table = this.tables.get(name);
    if (!table) this.tables.set(name, (table = new Map<string, unknown>()));
    return table as Map<string, Entries[T]>;
  }

  add<T extends Table>(name: T, key: string, entry: Entries[T]): void {
    const table = this.table(name);
    const old = table.get(key);
    table.set(key, old === undefined ? entry : COMBINE[name](old, entry));
  }

  /** Empties the tally into an element. */
  take(): TallyEntries {
    const entries = [...this.tables].flatMap(([name, table]) =>
      [...table].map(([key, entry]) => [name, key, entry]),
    );
    this.tables.clear();
    return entries as unknown as TallyEntries;
  }

  count(counts: Readonly<Record<string, number>>): void {
    for (const [name, count] of Object.entries(counts)) this.add("counts", name, count);
  }

  countSteps(prediction: string, counts: StepCounts): void {
    this.add("steps", prediction, counts);
  }

  /** Counts the lab results in `span`, if `series` holds a monitor's errors or unmatched ones. */
  countResults({ formula, monitor }: CalculatedRule, series: Series, span: Span): void {
    if (!monitor || formula.kind !== "join" || formula.gives === "abs_error") return;
    for (const value of between(series, span.start, span.end).values) {
      const verdict = formula.gives === "error" ? VERDICTS.indexOf("joined") : value;
      this.add(
        "results",
        monitor.name,
        VERDICTS.map((_, index) => Number(index === verdict)),
      );
    }
  }

  noteMissed(prediction: string, spans: readonly Span[]): void {
    if (spans.length > 0) this.add("missed", prediction, spans);
  }

  countRows(batch: RowBatch): void {
    this.add("rows", batch.kind, rowCount(batch));
    if (batch.kind === "rejected") {
      for (const first of batch.rows) this.add("rejections", causeOf(first), { count: 1, first });
    } else if (batch.kind === "late") {
      // A late gap is written too, but it is already counted as rejected.
      this.count({ late: batch.rows.filter((row) => row.value !== null).length });
    } else if (batch.kind === "alerts") {
      for (const row of batch.rows) if (row.status === "firing") this.add("firings", row.alert, 1);
    }
  }

  noteInput({ metricId, name, times }: Chunk): void {
    this.add("metrics", metricId, name);
    for (let from = 0; from < times.length;) {
      const stretch = floorTo(times[from], LONGEST_SILENCE_MS);
      const to = countUpTo(times, stretch + LONGEST_SILENCE_MS - 1);
      this.add("extents", String(stretch), [times[from], times[to - 1]]);
      from = to;
    }
  }

  /** The stretches of time that the input covers, in order. */
  spans(): Span[] {
    const spans: { start: number; end: number }[] = [];
    for (const [first, last] of [...this.table("extents").values()].sort((a, b) => a[0] - b[0])) {
      const previous = spans.at(-1);
      if (previous && first - previous.end <= LONGEST_SILENCE_MS) previous.end = last;
      else spans.push({ start: first - 1, end: last });
    }
    return spans;
  }
}
