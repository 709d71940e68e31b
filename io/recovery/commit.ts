import { isDeepStrictEqual } from "node:util";
import { sha256Of } from "../../core/digest.js";
import { RunError } from "../../core/errors.js";
import { inTimeOrder } from "../../core/kernels/settle.js";
import { OUTPUTS } from "../../core/plan/spec.js";
import {
  EMPTY_LEDGER,
  joinByName,
  type Ledger,
  type SpansByName,
} from "../../core/recovery/ledger.js";
import { sumOfDifferences, type ModelTrouble, type Recovery } from "../../core/recovery/outcome.js";
import type { LateRow } from "../../core/rows.js";
import { between } from "../../core/series.js";
import { mergeSpans, spanAt } from "../../core/spans.js";
import { hullOf } from "../../core/time.js";
import { BatchArchive } from "../archive/batch-archive.js";
import { RuleHistory } from "../archive/history.js";
import { notesOf } from "../archive/notes.js";
import { openSink } from "../modes.js";
import { forEachFile } from "../write/disk.js";
import { LEDGER_NOTE, type RecoverySettings } from "./job.js";
import type { Mending } from "./mender.js";
import type { RecoveryPlan } from "./plan.js";
import { StoredReadings } from "./readings.js";

/** What the step that plans tells the commit. */
export interface Planned extends Omit<RecoveryPlan, "tasks"> {
  /** The receipts of the late readings, which are staged in the archive. */
  readonly archived: readonly string[];
  readonly read: number;
  readonly rejected: number;
}

/** What a bundle of tasks tells the commit. */
export interface Repaired {
  /** By sink. */
  readonly mendings: readonly Mending[];
  readonly unsettled: SpansByName;
  readonly troubles: readonly ModelTrouble[];
  readonly usedOtherRules: boolean;
}

/**
 * Ends a recovery. The sinks come first and the late rows last, so until all is done the sources
 * still hold all that a second try needs, and the archive holds no reading that a sink lacks.
 */
export async function commitRecovery(
  settings: RecoverySettings,
  planned: Planned,
  repairs: readonly Repaired[],
): Promise<Recovery> {
  const { sinks, archive, dryRun } = settings;
  const troubles = [
    ...new Map(
      repairs.flatMap((one) => one.troubles).map((one) => [one.prediction + one.message, one]),
    ).values(),
  ];
  const ledger = nextLedger(settings, planned, repairs, troubles);
  const mendingsOf = (sink: number): Mending[] => repairs.map(({ mendings }) => mendings[sink]);
  const retired = sinks.map(() => 0);
  const kept = new BatchArchive(archive);
  const notes = notesOf(archive.uri);

  const commitAll = async (): Promise<void> => {
    const { lastInput } = (await notes.read<Ledger>(LEDGER_NOTE)) ?? EMPTY_LEDGER;
    if (lastInput !== planned.ledger.lastInput && lastInput !== ledger.lastInput) {
      throw new RunError(
        `${archive.uri}: another recovery ended while this one ran, so these rows may lack its ` +
          "readings. No stored row was changed. Run this one again.",
      );
    }
    for (const [index, one] of sinks.entries()) {
      const regions = mendingsOf(index).flatMap((mending) => mending.regions);
      const receipts = mendingsOf(index).flatMap((mending) => mending.receipts);
      if (regions.length > 0) await (await openSink(one)).replace!(receipts, regions);
    }
    if (!isDeepStrictEqual(ledger, planned.ledger)) await notes.write(LEDGER_NOTE, ledger);
    // What is still owed of them is now in the ledger. They stay until then, to be shown again.
    if (isWhole(settings, troubles))
      await forEachFile(planned.missed.notes, (name) => notes.remove(name));
    await recordBackfill(settings, planned.writtenMs);
    // With no reading to add, it still removes the staging of a recovery that died at its very end.
    await kept.commit(planned.archived);
    if (planned.archived.length === 0) return;
    const areDone = doneTest((await StoredReadings.open(archive, planned.archived)).late, ledger);
    for (const [index, one] of sinks.entries()) {
      retired[index] = (await (await openSink(one)).retireLate?.(areDone)) ?? 0;
    }
  };
  if (!dryRun) await notes.exclusively("ledger", commitAll);
  await kept.clear();

  const { read, rejected, writtenMs } = planned;
  const missed = planned.missed.steps.map(([prediction, spans]) => ({ prediction, spans }));
  return {
    dryRun,
    read,
    rejected,
    sinks: sinks.map(({ uri }, index) => {
      const differences = sumOfDifferences(mendingsOf(index).flatMap((one) => one.differences));
      return { uri, differences, retiredLate: retired[index] };
    }),
    writtenMs: writtenMs === Infinity ? undefined : writtenMs,
    isUnfinished: ledger.metrics.length + ledger.watchers.length > 0,
    usedOtherRules: repairs.some((one) => one.usedOtherRules),
    troubles,
    ...(missed.length > 0 && { missed }),
  };
}

/** Nothing is struck off while a model is down, or by a run that leaves some kinds of row out. */
function isWhole({ outputs }: RecoverySettings, troubles: readonly ModelTrouble[]): boolean {
  return troubles.every(({ isGone }) => isGone) && OUTPUTS.every((one) => outputs.includes(one));
}

function nextLedger(
  settings: RecoverySettings,
  { ledger, owed, followed, archived }: Planned,
  repairs: readonly Repaired[],
  troubles: readonly ModelTrouble[],
): Ledger {
  const { backfill, plant } = settings;
  const digests = archived.map((receipt) => (JSON.parse(receipt) as { digest: string }).digest);
  const input = backfill ? [backfill, plant] : digests.sort();
  const lastInput = input.length === 0 ? ledger.lastInput : sha256Of(JSON.stringify(input), 16);
  if (backfill) return { ...ledger, lastInput };
  const isDone = isWhole(settings, troubles);
  const unsettled = [...repairs.map((one) => one.unsettled), isDone ? [] : ledger.watchers];
  const watchers = [...joinByName(unsettled, mergeSpans)];
  return {
    lastInput,
    watchers,
    ...(isDone ? owed : { metrics: followed, lowDoneMs: ledger.lowDoneMs }),
  };
}

async function recordBackfill(
  { backfill, plant, archive }: RecoverySettings,
  writtenMs: number,
): Promise<void> {
  if (!backfill || backfill.start >= writtenMs) return;
  const span = { start: backfill.start, end: Math.min(backfill.end, writtenMs) };
  await new RuleHistory(archive.uri).record(plant, { ...span, by: "backfill" });
}

/** A late row is done if this recovery has read it, and nothing that it reaches is still owed. */
function doneTest(
  late: StoredReadings,
  ledger: Ledger,
): (rows: readonly LateRow[]) => Promise<boolean[]> {
  const owed = new Map(ledger.metrics);
  return async (rows) => {
    const span = hullOf(rows.map(({ ts }) => ({ start: ts - 1, end: ts })));
    const chunks = span
      ? await late.read([...new Set(rows.map((row) => row.metric_id))], span)
      : [];
    const ids = new Set(chunks.map(({ metricId }) => metricId));
    const seriesById = new Map(
      [...ids].map((id) => [id, inTimeOrder(chunks.filter(({ metricId }) => metricId === id))]),
    );
    return rows.map(({ metric_id: id, ts, value }) => {
      const series = seriesById.get(id);
      if (!series || spanAt(owed.get(id) ?? [], ts)) return false;
      // A value that today's plant finds invalid was read as a gap.
      return between(series, ts - 1, ts).values.some(
        (one) => value === null || one === value || Number.isNaN(one),
      );
    });
  };
}
