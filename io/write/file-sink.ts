import { writeFile } from "node:fs/promises";
import { UsageError } from "../../core/errors.js";
import { hullOf } from "../../core/time.js";
import type { Scope, Sink, SinkSettings } from "../sink.js";
import { HIDDEN_PREFIX, join } from "../volume/path.js";
import { hasFolder, volumeOf } from "../volume/volume.js";
import { asUsageError, onDisk } from "./disk.js";
import { abortStaged, applyRecorded, record, type Changes } from "./journal.js";
import { ROW_KINDS } from "./kinds.js";
import { lateSources, retireLate } from "./late-files.js";
import { Layout } from "./layout.js";
import { LiveFileWriter } from "./live-writer.js";
import { PartWriter, areStaged, partsOf, stagedRowsGone, type Part } from "./part-writer.js";
import { readRegions, replaceRegions } from "./regions.js";
import { Replacement } from "./replacement.js";
import { Staging, sweep } from "./staging.js";
import { FORECAST_FILES, SUMMARY_NAME, storedSummary, summaryText } from "./summary-file.js";

/** A folder, or a pattern such as `out/metrics-*.ndjson`, on a disk or in a bucket. */
export function fileSink(settings: SinkSettings): Sink {
  // Deferred, so that it is `check` that refuses a wrong URI.
  const open = (): [Layout, Staging] => {
    const layout = Layout.of(settings.uri, settings.format);
    return [layout, new Staging(layout, settings)];
  };
  return {
    check: async () => check(open()[0]),
    openWriter: () => new PartWriter(...open()),
    openLiveWriter: () => new LiveFileWriter(open()[0]),
    writeSummary: async (summary) => writeSummary(open()[0], summary),
    commit: async (receipts, scope, summary) => commit(...open(), receipts, scope, summary),
    survey: async () => survey(open()[0]),
    read: (regions) => readRegions(open()[0], regions),
    replace: async (receipts, regions) => replaceRegions(...open(), partsOf(receipts), regions),
    lateSources: async (source, steady) => lateSources(settings.uri, source, steady),
    retireLate: async (areDone) => retireLate(open()[0], areDone),
    async abort() {
      const [{ root }, staging] = open();
      await onDisk(root, () => abortStaged(root, staging));
    },
  };
}

/** Tells the files that the sink at `uri` writes, staged ones included, from all others. */
export function isSinkFile(uri: string): (absolutePath: string) => boolean {
  const layout = Layout.of(uri);
  return (absolutePath) => {
    const steps = layout.stepsTo(absolutePath);
    const path = join(".", ...steps);
    const isBeside = [SUMMARY_NAME, ...Object.values(FORECAST_FILES)].includes(path);
    return isBeside || steps[0].startsWith(HIDDEN_PREFIX) || !!layout.fileAt(path);
  };
}

async function check({ root }: Layout): Promise<void> {
  try {
    if ((await volumeOf(root).kindOf(root)) === "file") {
      throw new UsageError(`The sink ${root} is a file. Name a folder, new or old.`);
    }
    await volumeOf(root).requireWritable(root);
    await storedSummary(root);
  } catch (error) {
    throw asUsageError(error, root);
  }
}

function survey(layout: Layout): ReturnType<Required<Sink>["survey"]> {
  return onDisk(layout.root, async () => {
    if (!(await hasFolder(layout.root))) return { exists: false };
    // Late files are few and recent, so they spare a listing of every day.
    for (const kind of new Set(["late" as const, ...ROW_KINDS])) {
      const latest = (await layout.list(kind)).at(-1);
      if (latest) return { exists: true, format: latest.format };
    }
    return { exists: true };
  });
}

function writeSummary({ root }: Layout, summary: object): Promise<void> {
  return onDisk(root, async () => {
    await storedSummary(root);
    await volumeOf(root).replace(join(root, SUMMARY_NAME), summaryText(summary));
  });
}

function commit(
  layout: Layout,
  staging: Staging,
  receipts: readonly string[],
  scope: Scope,
  summary: object,
): Promise<void> {
  const { root } = layout;
  const parts = partsOf(receipts);
  const text = summaryText(summary);
  const commitLocked = async (confirmHeld: () => void): Promise<void> => {
    await storedSummary(root);
    await applyRecorded(root);
    if (await areStaged(staging, parts)) {
      await staging.make();
      const changes = await prepare(layout, staging, parts, scope, text);
      confirmHeld();
      await record(root, staging.folder, changes);
      await applyRecorded(root);
    } else if ((await storedSummary(root)) === text) {
      // This commit has run before.
      await staging.remove();
    } else {
      throw stagedRowsGone(staging);
    }
    await sweep(root);
  };
  return onDisk(root, async () => {
    if (!(await hasFolder(root))) await staging.make();
    await volumeOf(root).withLock(root, commitLocked);
  });
}

async function prepare(
  layout: Layout,
  staging: Staging,
  parts: readonly Part[],
  scope: Scope,
  summary: string,
): Promise<Changes> {
  const byKind: Changes[] = [];
  const stored = await Promise.all(ROW_KINDS.map((kind) => layout.list(kind)));
  const streamed = hullOf(stored.flat().flatMap(({ live, span }) => (live && span) ?? []));
  for (const [index, kind] of ROW_KINDS.entries()) {
    const ofKind = parts.filter((part) => part.kind === kind);
    const replacement = new Replacement(layout, staging, kind, scope);
    byKind.push(await replacement.prepare(ofKind, stored[index], streamed));
  }
  const from = staging.newPath();
  await writeFile(from, summary);
  return {
    moves: [...byKind.flatMap((changes) => changes.moves), { from, to: SUMMARY_NAME }],
    removals: byKind.flatMap((changes) => changes.removals),
  };
}
