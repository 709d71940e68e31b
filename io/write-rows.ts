import { indexCoder } from "../coders/block.js";
import { jsonCoder } from "../coders/json.js";
import type { Chunk } from "../core/chunk.js";
import type { PlanSpec } from "../core/plan/spec.js";
import type { RowBatch } from "../core/rows.js";
import { noteWritten } from "../core/silence/evidence.js";
import { clipSpans } from "../core/spans.js";
import { summariseFinished, type Summary } from "../core/summary.js";
import { Tally, type TallyEntries } from "../core/tally.js";
import { hullOf } from "../core/time.js";
import {
  apply,
  groupByKey,
  kvCoder,
  named,
  union,
  type KV,
  type PCollection,
  type Transform,
} from "../sdk/beam.js";
import { defineDoFn, type Coders } from "../sdk/do-fn.js";
import type { ArchiveSettings, ArchiveWriter, BatchArchive } from "./archive/batch-archive.js";
import type { MetricNames } from "./archive/entries.js";
import { countInBeam, counting } from "./beam-metrics.js";
import { openSink } from "./modes.js";
import { scopeOf } from "./scope.js";
import type { Scope, SinkSettings, SinkWriter } from "./sink.js";

export interface RunOutput {
  readonly rows: readonly PCollection<RowBatch>[];
  /** The sources' and the rules'. They tell the commit which stored rows to replace. */
  readonly tallies: readonly PCollection<TallyEntries>[];
  /** The accepted readings, for the archive. */
  readonly packs?: PCollection<readonly Chunk[]>;
}

/** What a bundle tells the commit. Receipts are listed by sink. */
export interface Report {
  readonly receipts: readonly (readonly string[])[];
  readonly tally?: TallyEntries;
  readonly archived?: readonly string[];
}

type Reports = { reports: KV<number, Report> };

const stageRows = defineDoFn<readonly SinkSettings[], RowBatch, Reports>(
  "millrace:dofn:stage_rows:v1",
  (sinks, services) => {
    const tally = new Tally();
    let writers: SinkWriter[] | undefined;
    return {
      async process(batch) {
        writers ??= (await Promise.all(sinks.map(openSink))).map((sink) => sink.openWriter());
        tally.countRows(batch);
        noteWritten(tally, batch);
        for (const writer of writers) await writer.write(batch);
      },
      async finish(emit) {
        if (!writers) return;
        const receipts: string[][] = [];
        for (const writer of writers) receipts.push(await writer.close());
        writers = undefined;
        const entries = tally.take();
        countInBeam(entries, services);
        await emit.reports({ key: 0, value: { receipts, tally: entries } });
      },
    };
  },
);

export async function openArchive(settings: ArchiveSettings): Promise<BatchArchive> {
  return new (await import("./archive/batch-archive.js")).BatchArchive(settings);
}

const stageReadings = defineDoFn<
  { readonly archive: ArchiveSettings; readonly names: MetricNames },
  readonly Chunk[],
  Reports
>("millrace:dofn:stage_readings:v1", ({ archive, names }) => {
  let writer: ArchiveWriter | undefined;
  return {
    async process(chunks) {
      writer ??= (await openArchive(archive)).openWriter(names);
      await writer.write(chunks);
    },
    async finish(emit) {
      const archived = await writer?.close();
      writer = undefined;
      if (archived) await emit.reports({ key: 0, value: { receipts: [], archived } });
    },
  };
});

const reportTallies = defineDoFn<null, TallyEntries, Reports>(
  "millrace:dofn:report:v1",
  (_config, services) =>
    counting(services, (tally, emit) => emit.reports({ key: 0, value: { receipts: [], tally } })),
);

interface Commit {
  readonly sinks: readonly SinkSettings[];
  readonly spec: PlanSpec;
  readonly archive?: ArchiveSettings;
}

const commit = defineDoFn<Commit, KV<number, Iterable<Report>>, { summary: Summary }>(
  "millrace:dofn:commit:v1",
  ({ sinks, spec, archive }) => ({
    async process({ value }, emit) {
      const reports = [...value];
      const tally = Tally.sum(reports.flatMap(({ tally }) => (tally ? [tally] : [])));
      const summary = summariseFinished(tally, spec);
      const scope = scopeOf(spec, tally);
      // The archive comes first, so that no stored row lacks its readings.
      const kept = archive && (await openArchive(archive));
      await kept?.commit(reports.flatMap((report) => report.archived ?? []));
      if (archive) await recordRules(archive, spec, scope);
      const missed = [...tally.table("missed")];
      if (archive && missed.length > 0) {
        await (await import("./archive/missed.js")).recordMissed(archive.uri, missed);
      }
      for (const [index, settings] of sinks.entries()) {
        const receipts = reports.flatMap((report) => report.receipts[index] ?? []);
        await (await openSink(settings)).commit(receipts, scope, summary);
      }
      await kept?.clear();
      await emit.summary(summary);
    },
  }),
);

/** Tells later recoveries which rules wrote the rows of the run's span. */
async function recordRules(
  archive: ArchiveSettings,
  spec: PlanSpec,
  { spans }: Scope,
): Promise<void> {
  const span = hullOf(
    clipSpans(spans, { start: spec.from ?? -Infinity, end: spec.to ?? Infinity }),
  );
  if (!span) return;
  const { RuleHistory } = await import("./archive/history.js");
  const by = archive.isStreamed ? "file stream" : "batch";
  await new RuleHistory(archive.uri).record(spec.plant, { ...span, by });
}

function reportCoders(): Coders<Reports> {
  return { reports: kvCoder(indexCoder, jsonCoder<Report>()) };
}

/** Stages the rows, and gives all that a commit must know of them. */
export function stageAndCount(
  sinks: readonly SinkSettings[],
  { rows, tallies }: RunOutput,
): PCollection<KV<number, Report>>[] {
  return [
    apply(union("rows", rows), stageRows("stage", sinks, reportCoders())).reports,
    apply(union("tallies", tallies), reportTallies("report", null, reportCoders())).reports,
  ];
}

/** Each bundle stages its rows. When all have, one step commits them and gives the run's summary. */
export function writeRows(
  sinks: readonly SinkSettings[],
  spec: PlanSpec,
  archive?: ArchiveSettings,
): Transform<RunOutput, PCollection<Summary>> {
  return named("write", ({ rows, tallies, packs }) => {
    const coders = reportCoders();
    const names = { metrics: spec.plant.metrics, maxAgeMs: spec.plant.maxAgeMs };
    const kept =
      archive && packs && apply(packs, stageReadings("archive", { archive, names }, coders));
    const reports = union("reports", [
      ...(kept ? [kept.reports] : []),
      ...stageAndCount(sinks, { rows, tallies }),
    ]);
    const all = apply(reports, groupByKey("wait for all"));
    return apply(all, commit("commit", { sinks, spec, archive }, { summary: jsonCoder() })).summary;
  });
}
