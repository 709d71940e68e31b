import { recordParcelCoder } from "../../coders/routing.js";
import type { RecordBatch } from "../../core/records/batch.js";
import type { ScoreSummary } from "../../core/records/summary.js";
import type { Parcel } from "../../core/routing/parcel.js";
import type { TallyEntries } from "../../core/tally.js";
import { readRecords } from "../../io/records/read/source.js";
import { commitResults, writeLive } from "../../io/records/write/steps.js";
import { countTallies } from "../../io/stream/write-live.js";
import { apply, union, type PCollection, type Root } from "../../sdk/beam.js";
import { defineDoFn, type Collections } from "../../sdk/do-fn.js";
import { readOnDataflow } from "./dataflow-source.js";
import type { ScoreJob } from "./job.js";
import { ARRIVALS, readLive } from "./live-source.js";
import { scoreWithOne } from "./one-model.js";
import { scoreRouted } from "./routing.js";
import { SCORED, type Scored } from "./scorer.js";

const wrap = defineDoFn<null, RecordBatch, { parcels: Parcel }>(
  "millrace:dofn:wrap_records:v1",
  () => ({ process: (batch, emit) => emit.parcels({ models: [], batch }) }),
);

function score(
  root: Root,
  parcels: PCollection<Parcel>,
  { scoring }: ScoreJob,
): Collections<Scored> {
  const { model } = scoring;
  return model.kind === "file"
    ? apply(parcels, scoreWithOne("score", { ...scoring, model }, SCORED))
    : scoreRouted(root, parcels, { ...scoring, model });
}

function countedInRunner(tallies: PCollection<TallyEntries>[]): PCollection<TallyEntries> {
  return apply(union("tallies", tallies), countTallies()).tallies;
}

/** Read, score, commit. The collection holds one summary. */
export function tableScoringPipeline(root: Root, job: ScoreJob): PCollection<ScoreSummary> {
  const { sources: tables, selection, splitBytes, sinks } = job;
  const input = apply(root, readRecords({ tables, selection, splitBytes }));
  const { parcels } = apply(input.batches, wrap("wrap", null, { parcels: recordParcelCoder }));
  const { results, tallies } = score(root, parcels, job);
  const rows = { results, tallies: countedInRunner([input.tallies, tallies]) };
  return commitResults(root, rows, { sinks, experiment: job.scoring.experiment });
}

/** The same for subscriptions. The collection holds each bundle's counts. */
export function liveScoringPipeline(root: Root, job: ScoreJob): PCollection<TallyEntries> {
  const input = apply(root, readLive("read", job, ARRIVALS));
  const { results, tallies } = score(root, input.parcels, job);
  writeLive(results, job.sinks);
  return countedInRunner([input.tallies, tallies]);
}

export function dataflowScoringPipeline(
  root: Root,
  job: ScoreJob,
  read?: Parameters<typeof readOnDataflow>[2],
): void {
  const { results, tallies } = score(root, readOnDataflow(root, job, read), job);
  writeLive(results, job.sinks);
  apply(tallies, countTallies());
}
