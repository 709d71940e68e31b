import { UsageError } from "../core/errors.js";
import { Catalog } from "../core/plant/catalog.js";
import { emptyPlant } from "../core/plant/parse.js";
import type { Plant } from "../core/plant/plant.js";
import type { ReadingColumns } from "../core/reading-buffer.js";
import { chunksIn } from "../core/series.js";
import { summarise, type Summary } from "../core/summary.js";
import { Tally } from "../core/tally.js";
import type { Span } from "../core/time.js";
import { archivePartAt } from "../io/archive/folder.js";
import { readInOrder } from "../io/archive/in-order.js";
import { ArchiveReader } from "../io/archive/reader.js";
import { EventIO, refuseSinksIn } from "../io/event-io.js";
import { requireLiveSinks } from "../io/live-sinks.js";
import { isLive, openSink, schemeOf } from "../io/modes.js";
import { PacedWriter, type Pace, type Published } from "../io/replay/paced-writer.js";
import { TimeSorter } from "../io/replay/time-sorter.js";
import type { FileFormat, LiveWriter, SinkSettings } from "../io/sink.js";
import type { SourceOutputs } from "../io/source.js";
import { requestStop } from "../io/stream/stop.js";
import { resolve } from "../io/volume/path.js";
import { apply, type Root } from "../sdk/beam.js";
import { Collector } from "../sdk/collect.js";
import { executeHere } from "./runner.js";

export interface ReplayOptions extends Pace {
  readonly sources: readonly string[];
  readonly sinks: readonly string[];
  /** Says how the sources spell times and numbers, and gives metrics their ids. No rule runs. */
  readonly plant?: Plant;
  /** Only readings in (from, to], by the source's times. */
  readonly from?: number;
  readonly to?: number;
  readonly format?: FileFormat;
}

export interface ReplaySummary
  extends Readonly<Published>, Pick<Summary, "rejected" | "rejections"> {
  /** How long shifted times were put off, because the pace could not be kept. */
  readonly slipped_ms: number;
}

/** Publishes history again, in the order of its times and at a multiple of its pace. */
export async function replayReadings(options: ReplayOptions): Promise<ReplaySummary> {
  const { plant = emptyPlant(), signal } = options;
  const span = checkedSpan(options);
  const sinks = await EventIO.sinks(options.sinks, options.format);
  const writers = await liveWriters(sinks);
  const paced = new PacedWriter(writers, new Catalog(plant), options);
  const tally = new Tally();

  // A sink that waits out an outage gives up once its run is told to stop.
  let forget: (() => void) | undefined;
  const stop = (): void => void (forget = requestStop(sinks[0].runId));
  signal?.addEventListener("abort", stop);
  const close = (): Promise<unknown> => Promise.all(writers.map((writer) => writer.close()));
  try {
    for await (const columns of inOrder({ ...options, plant }, span, tally)) {
      await paced.publish(columns);
      if (signal?.aborted) break;
    }
  } catch (error) {
    await close().catch(() => undefined);
    throw error;
  } finally {
    signal?.removeEventListener("abort", stop);
    forget?.();
  }
  await close();
  const { rejected, rejections } = summarise(tally, plant);
  return { ...paced.published, rejected, rejections, slipped_ms: paced.slippedMs };
}

function checkedSpan(options: ReplayOptions): Span {
  const { sources, sinks, speed, from = -Infinity, to = Infinity } = options;
  if (!(speed > 0)) throw new UsageError("--speed is a number above 0, such as 60, or max.");
  if (from >= to) {
    throw new UsageError("--from is not before --to, so nothing could be published. Swap them.");
  }
  if (sinks.length === 0) throw new UsageError("There is nowhere to publish. Give a sink.");
  if (sources.some(isLive)) {
    throw new UsageError(
      "A replay reads history, and a broker has no end. Give an archive or files. " +
        "To pass a broker's readings on, use: millrace run --only readings",
    );
  }
  return { start: from, end: to };
}

async function liveWriters(settings: readonly SinkSettings[]): Promise<LiveWriter[]> {
  await requireLiveSinks(settings);
  return (await Promise.all(settings.map(openSink))).map((sink) => sink.openLiveWriter!());
}

type Reading = ReplayOptions & { readonly plant: Plant };

/** An archive is read as it is published. Any other source must be read to its end first. */
async function* inOrder(
  options: Reading,
  span: Span,
  tally: Tally,
): AsyncGenerator<ReadingColumns> {
  const [uri, ...others] = options.sources;
  const isPath = uri && others.length === 0 && schemeOf(uri) === "file";
  const part = isPath ? await archivePartAt(resolve(uri)) : undefined;
  if (part) {
    refuseSinksIn(part.root, options.sinks);
    const start = Math.max(span.start, part.span.start);
    const end = Math.min(span.end, part.span.end);
    yield* readInOrder(await ArchiveReader.open(part.root), { span: { start, end } });
    return;
  }
  const sorter = new TimeSorter();
  try {
    await readAll(options, span, tally, sorter);
    if (!options.signal?.aborted) yield* sorter.drain();
  } finally {
    sorter.close();
  }
}

async function readAll(
  { sources, sinks, plant, signal }: Reading,
  span: Span,
  tally: Tally,
  sorter: TimeSorter,
): Promise<void> {
  const source = await EventIO.read(sources, plant, { sinks });
  const packs = new Collector<SourceOutputs["packs"]>((chunks) => {
    signal?.throwIfAborted();
    for (const chunk of chunksIn(chunks, span)) sorter.add(chunk);
  });
  const rejected = new Collector<SourceOutputs["rejected"]>((batch) => tally.countRows(batch));
  const build = (root: Root): void => {
    const input = apply(root, source);
    packs.collect(input.packs, "sort");
    rejected.collect(input.rejected, "count");
  };
  try {
    await executeHere(build, [packs, rejected]);
  } catch (error) {
    if (!signal?.aborted) throw error;
  }
}
