import { indexCoder } from "../../coders/block.js";
import { jsonCoder } from "../../coders/json.js";
import type { Dispatch } from "../../core/notify/dispatch.js";
import type { RowBatch } from "../../core/rows.js";
import type { Mark } from "../../core/stream/settings.js";
import { Tally, type TallyEntries } from "../../core/tally.js";
import {
  apply,
  kvCoder,
  named,
  union,
  type KV,
  type PCollection,
  type Transform,
} from "../../sdk/beam.js";
import { defineDoFn } from "../../sdk/do-fn.js";
import { counting } from "../beam-metrics.js";
import { openSink } from "../modes.js";
import { sharedCourier } from "../notify/courier.js";
import { poster } from "../notify/inbox.js";
import type { LiveWriter, SinkSettings } from "../sink.js";
import { recordProgress } from "./progress.js";

export interface LiveOutput {
  readonly rows: readonly PCollection<RowBatch>[];
  readonly marks: readonly PCollection<Mark>[];
  readonly tallies: readonly PCollection<TallyEntries>[];
}

/** Where a live stream's rows go. */
export interface Outlets {
  readonly sinks: readonly SinkSettings[];
  readonly dispatch?: Dispatch;
}

interface Published {
  marks: KV<number, Mark>;
  tallies: TallyEntries;
}

/** Marks pass through the writer, and leave it only once the rows before them are durable. */
const publish = defineDoFn<Outlets, RowBatch | Mark, Published>(
  "millrace:dofn:publish:v1",
  ({ sinks, dispatch }) => {
    const [post, courier] = dispatch ? [poster(dispatch), sharedCourier(dispatch)] : [];
    const tally = new Tally();
    let writers: LiveWriter[] | undefined;
    let marks: Mark[] = [];
    let written = false;
    return {
      async process(element) {
        if (!("kind" in element)) return void marks.push(element);
        await post?.(element);
        writers ??= (await Promise.all(sinks.map(openSink))).map((sink) => sink.openLiveWriter!());
        tally.countRows(element);
        written = true;
        await Promise.all(writers.map((writer) => writer.write(element)));
      },
      async finish(emit) {
        if (written) {
          await Promise.all(writers!.map((writer) => writer.flush()));
          await emit.tallies(tally.take());
        }
        for (const mark of marks) {
          await emit.marks(
            { key: 0, value: mark },
            mark.beatMs === undefined ? undefined : mark.beatMs + 1,
          );
        }
        [marks, written] = [[], false];
      },
      async close() {
        const closing = Promise.all(writers?.map((writer) => writer.close()) ?? []);
        await closing.finally(() => courier?.close());
      },
    };
  },
);

const count = defineDoFn<null, TallyEntries, { tallies: TallyEntries }>(
  "millrace:dofn:count:v1",
  (_config, services) => counting(services, (entries, emit) => emit.tallies(entries)),
);

/** Adds tallies to the runner's counters, and passes them on. */
export function countTallies(): ReturnType<typeof count> {
  return count("count", null, { tallies: jsonCoder() });
}

/** Publishes a live stream's rows bundle by bundle, records its progress, and gives its counts. */
export function writeLive(
  sinks: readonly SinkSettings[],
  archive: string | null,
  dispatch?: Dispatch,
): Transform<LiveOutput, PCollection<TallyEntries>> {
  return named("write", ({ rows, marks, tallies }) => {
    const both = union<RowBatch | Mark>("rows", [...rows, ...marks]);
    const coders = {
      marks: kvCoder(indexCoder, jsonCoder<Mark>()),
      tallies: jsonCoder<TallyEntries>(),
    };
    const published = apply(both, publish("publish", { sinks, dispatch }, coders));
    apply(published.marks, recordProgress(archive));
    const all = union("tallies", [...tallies, published.tallies]);
    return apply(all, countTallies()).tallies;
  });
}
