import { randomUUID } from "node:crypto";
import { UsageError } from "../core/errors.js";
import type { Plant } from "../core/plant/plant.js";
import { apply, named, union, type PCollection } from "../sdk/beam.js";
import type { ArchiveSettings } from "./archive/batch-archive.js";
import { archiveRoot, checkArchive, isArchiveFile } from "./archive/folder.js";
import { openSink, schemeOf, sourceOpener } from "./modes.js";
import type { FileFormat, SinkSettings } from "./sink.js";
import type { Source, SourceOptions } from "./source.js";
import { resolve } from "./volume/path.js";
import { openArchive, writeRows } from "./write-rows.js";
import { Layout } from "./write/layout.js";

/** Checks the sources, and returns the transform that reads them all. */
async function read(
  uris: readonly string[],
  plant: Plant,
  options: SourceOptions = {},
): Promise<Source> {
  if (uris.length === 0) throw new UsageError("There is nothing to read. Give a source.");
  const sources: Source[] = [];
  for (const scheme of new Set(uris.map(schemeOf))) {
    const ofMode = uris.filter((uri) => schemeOf(uri) === scheme);
    const open = await sourceOpener(ofMode[0]);
    sources.push(await open(ofMode, plant, options));
  }
  return named("read", (root) => {
    const outputs = sources.map((source) => apply(root, source));
    const all = <T>(
      name: string,
      pick: (output: (typeof outputs)[0]) => PCollection<T>,
    ): PCollection<T> => union(name, outputs.map(pick));
    return {
      packs: all("packs", (output) => output.packs),
      rejected: all("rejected", (output) => output.rejected),
      tallies: all("tallies", (output) => output.tallies),
    };
  });
}

/** Checks the sinks of one run, without writing to them, and returns what `write` takes. */
async function sinks(
  uris: readonly string[],
  format?: FileFormat,
  plant?: Plant,
): Promise<SinkSettings[]> {
  const windows = plant && { rollups: plant.rollups, timezone: plant.timezone };
  const run = { format, windows, runId: randomUUID(), startedAt: Date.now() };
  const isPath = (uri: string): boolean => schemeOf(uri) === "file" && !/^(file:|$)/i.test(uri);
  const distinct = new Map(uris.map((uri) => [isPath(uri) ? resolve(uri) : uri, uri]));
  const settings = [...distinct.values()].map((uri) => ({ ...run, uri }));
  for (const one of settings) await (await openSink(one)).check();
  return settings;
}

/** Checks a run's archive, without writing to it, and returns what `write` takes. */
async function archive(path: string, sinkUris: readonly string[] = []): Promise<ArchiveSettings> {
  refuseSinksIn(path, sinkUris);
  await checkArchive(path);
  return { uri: archiveRoot(path), runId: randomUUID() };
}

export function refuseSinksIn(archive: string, sinkUris: readonly string[]): void {
  const isInside = isArchiveFile(archive);
  const inside = sinkUris.find((uri) => schemeOf(uri) === "file" && isInside(Layout.of(uri).root));
  if (inside === undefined) return;
  throw new UsageError(
    `The sink ${inside} is in the archive ${archive}, which holds only readings. ` +
      "Give each a folder of its own.",
  );
}

/** Removes what a failed run staged. A failure to do so must not hide the run's own. */
async function abort(settings: readonly SinkSettings[], kept?: ArchiveSettings): Promise<void> {
  // First, since the archive may lie in a sink's folder.
  if (kept) await (await openArchive(kept)).clear().catch(() => undefined);
  await Promise.allSettled(settings.map(async (one) => (await openSink(one)).abort()));
}

/** Readings in and rows out. A URI's scheme picks the mode, so a job's code never names one. */
export const EventIO = { read, sinks, archive, write: writeRows, abort };
