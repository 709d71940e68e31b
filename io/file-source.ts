import { availableParallelism } from "node:os";
import { indexCoder } from "../coders/block.js";
import { packCoder } from "../coders/chunk.js";
import { jsonCoder, rowBatchCoder } from "../coders/json.js";
import { Tally } from "../core/tally.js";
import { apply, groupByKey, impulse, kvCoder, named, type KV } from "../sdk/beam.js";
import { defineDoFn } from "../sdk/do-fn.js";
import { isArchiveFile } from "./archive/folder.js";
import { isBucketUri } from "./gcs/uri.js";
import { schemeOf } from "./modes.js";
import { readSettingsOf } from "./read/layout.js";
import { listFiles } from "./read/list.js";
import { ReaderPool } from "./read/pool.js";
import { SplitProgress, planReading } from "./read/split-progress.js";
import { planSplits, type FileSplit, type ReadSettings } from "./read/split.js";
import { sourceName } from "./source-name.js";
import type { OpenSource, SourceOptions, SourceOutputs } from "./source.js";
import { resolve } from "./volume/path.js";
import { isSinkFile } from "./write/file-sink.js";

/** A file with nothing to read still has a task, so that its old rejected rows are replaced. */
interface Task {
  readonly path: string;
  readonly split?: FileSplit;
}

interface Files extends Pick<SourceOptions, "splitBytes" | "archiveSpan"> {
  readonly paths: readonly string[];
  readonly settings: ReadSettings;
}

/** Planning an object is mostly waiting for answers. */
const PLANNED_AHEAD = 16;

const splitFiles = defineDoFn<Files, Uint8Array, { tasks: KV<number, Task> }>(
  "millrace:dofn:split_files:v1",
  ({ paths, settings, splitBytes, archiveSpan }) => ({
    async process(_impulse, emit) {
      let key = 0;
      const plans = new Map<string, Promise<FileSplit[]>>();
      const planOf = (path: string): Promise<FileSplit[]> => {
        if (!plans.has(path)) plans.set(path, planSplits(path, settings, splitBytes, archiveSpan));
        return plans.get(path)!;
      };
      for (const [index, path] of paths.entries()) {
        for (const next of paths.slice(index, index + PLANNED_AHEAD).filter(isBucketUri)) {
          // Its failure is thrown in its turn.
          planOf(next).catch(() => undefined);
        }
        const splits = await planOf(path);
        plans.delete(path);
        planReading(splits);
        for (const split of splits.length > 0 ? splits : [undefined]) {
          await emit.tasks({ key: key++, value: { path, split } });
        }
      }
    },
  }),
);

const readSplits = defineDoFn<ReadSettings, KV<number, Iterable<Task>>, SourceOutputs>(
  "millrace:dofn:read_splits:v1",
  (settings) => {
    const pool = new ReaderPool(settings);
    const tally = new Tally();
    return {
      // One more than the threads, so that none is idle while its last batch is taken in.
      concurrency: availableParallelism() + 1,
      async process({ value: tasks }, emit) {
        for (const { path, split } of tasks) {
          tally.add("sources", sourceName(path), true);
          if (!split) continue;
          const progress = new SplitProgress(split);
          await pool.read(split, async (batch) => {
            const { chunks, rejected, read } = batch;
            tally.count({ read });
            for (const chunk of chunks) tally.noteInput(chunk);
            if (chunks.length > 0) await emit.packs(chunks);
            if (rejected.length > 0) await emit.rejected({ kind: "rejected", rows: rejected });
            progress.note(batch);
          });
          progress.finish();
        }
      },
      finish: (emit) => emit.tallies(tally.take()),
      close: () => pool.close(),
    };
  },
);

/** The files that paths, folders and wildcards match, each once, and none of the run's own. */
export async function sourceFiles(
  uris: readonly string[],
  { sinks = [], archive }: SourceOptions,
): Promise<string[]> {
  const sinkTests = sinks.filter((uri) => schemeOf(uri) === "file").map(isSinkFile);
  const isOutput = (path: string): boolean => sinkTests.some((test) => test(path));
  const isArchived = archive === undefined ? () => false : isArchiveFile(archive);
  const matches: string[][] = [];
  for (const uri of uris) {
    // The run's own archive is read only if it is named.
    const isNamed = isArchived(resolve(uri));
    matches.push(await listFiles(uri, (path) => isOutput(path) || (!isNamed && isArchived(path))));
  }
  return [...new Set(matches.flat())];
}

export const openFileSource: OpenSource = async (uris, plant, options) => {
  const { splitBytes, archiveSpan } = options;
  const paths = await sourceFiles(uris, options);
  const settings = readSettingsOf(plant);

  return named("files", (root) => {
    const coders = { tasks: kvCoder(indexCoder, jsonCoder<Task>()) };
    const split = splitFiles("split", { paths, settings, splitBytes, archiveSpan }, coders);
    // The shuffle lets a runner spread the tasks over its workers.
    const tasks = apply(apply(apply(root, impulse()), split).tasks, groupByKey("spread"));
    return apply(
      tasks,
      readSplits("read", settings, {
        packs: packCoder,
        rejected: rowBatchCoder<"rejected">(),
        tallies: jsonCoder(),
      }),
    );
  });
};
