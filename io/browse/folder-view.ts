import { windowOf, type Window } from "../../core/chart/trace.js";
import type { Chunk, Series } from "../../core/chunk.js";
import { settle } from "../../core/kernels/settle.js";
import { ReadingBuffer } from "../../core/reading-buffer.js";
import type { MetricRow, RollupRow, RowsByKind } from "../../core/rows.js";
import { EMPTY_SERIES, between } from "../../core/series.js";
import { clipSpans } from "../../core/spans.js";
import type { Summary } from "../../core/summary.js";
import { HOUR_MS, MINUTE_MS, hullOf, overlap, spanOfDay, type Span } from "../../core/time.js";
import { entriesIn } from "../archive/entries.js";
import { join } from "../volume/path.js";
import { volumeOf } from "../volume/volume.js";
import { forEachFile } from "../write/disk.js";
import type { Layout } from "../write/layout.js";
import { readRows } from "../write/stored-rows.js";
import { SUMMARY_NAME, storedSummary } from "../write/summary-file.js";
import { eventsIn, latestEvents, type EventRow } from "./events.js";
import { surveyFolder } from "./folder-survey.js";
import { keptFor } from "./memo.js";
import { scanRows, type Sieve } from "./scan.js";
import { SinkFiles, type ListedFile } from "./sink-files.js";
import type { EventKind, SinkFacts, SinkView, Survey, Values, Wanted } from "./sink-view.js";
import { isOfSize, windowsIn } from "./windows.js";

/** Of the files of `metrics`, for one chart. */
const MAX_VALUE_BYTES = 512 * 2 ** 20;
const ROW_BYTES = 150;
/** Only a recovery or a batch run changes the days before these. */
const BUSY_DAYS = 2;

export class FolderView implements SinkView {
  private readonly files: SinkFiles;
  /** Each owner's last row of a day, so that years of days need not be listed for each update. */
  private readonly closingEvents = keptFor(MINUTE_MS, async (key: string) => {
    const [kind, day] = key.split(" ") as [EventKind, string];
    return latestEvents(kind, await this.eventsOfDay(kind, Number(day)));
  });

  constructor(layout: Layout) {
    this.files = new SinkFiles(layout);
  }

  async facts(): Promise<SinkFacts> {
    const { files } = this;
    const path = join(files.layout.root, SUMMARY_NAME);
    const stored = JSON.parse((await storedSummary(files.layout.root)) ?? "{}") as Partial<Summary>;
    // A forecast's summary has other fields.
    const summary = stored.rejections && stored.predictions ? (stored as Summary) : undefined;
    const outer: ListedFile[] = [];
    for (const kind of ["rollups", "metrics", "states", "alerts"] as const) {
      const days = await files.days(kind);
      for (const dayMs of new Set([...days.slice(0, 1), ...days.slice(-1)])) {
        await files.ofDay(kind, dayMs, (listed) => outer.push(...listed));
      }
    }
    const spans = outer.flatMap(({ span }) => span ?? []);
    const { first_ts: first = null, last_ts: last = null } = summary ?? {};
    const isLive = outer.some(({ live, span }) => live && span?.end === hullOf(spans)?.end);
    // A stream's summary counts readings that lie ahead of its watermark, by up to a day.
    if (first !== null && last !== null && !isLive) spans.push({ start: first - 1, end: last });
    const writtenAtMs = (await volumeOf(path).stat(path))?.modifiedMs;
    return { extent: hullOf(spans), summary, writtenAtMs, isLive };
  }

  survey(): Promise<Survey> {
    return surveyFolder(this.files);
  }

  async windows(wanted: Wanted, sizeMs: number, span: Span): Promise<Window[]> {
    const { files } = this;
    const starts = { start: span.start - sizeMs - HOUR_MS, end: span.end };
    const ids = idsOf(wanted);
    const bytesOf = (all: Map<string, Window[]>): number =>
      [...all.values()].reduce((sum, { length }) => sum + ROW_BYTES * length, 0);
    const ofFile = async (file: ListedFile): Promise<Window[]> => {
      const load = (): Promise<Map<string, Window[]>> => windowsOfFile(file, ids, sizeMs);
      const all = await files.extract(file, `${[...ids].join()} ${sizeMs}`, load, bytesOf);
      return all.get(wanted.metricId) ?? [];
    };
    const found: Window[][] = [];
    await forEachFile(await this.daysIn("rollups", starts), async (dayMs) => {
      const ofDay = await files.ofDay("rollups", dayMs, (all) => Promise.all(all.map(ofFile)));
      found.push(...ofDay);
    });
    return windowsIn(found.flat(), span);
  }

  async values(wanted: Wanted, span: Span): Promise<Values> {
    const { files } = this;
    const ids = idsOf(wanted);
    const bytesOf = (all: Chunk[]): number => 2 * Float64Array.BYTES_PER_ELEMENT * entriesIn(all);
    const ofFile = async (file: ListedFile): Promise<Series> => {
      const load = (): Promise<Chunk[]> => valuesOfFile(file, ids);
      const all = await files.extract(file, [...ids].join(), load, bytesOf);
      return all.find(({ metricId }) => metricId === wanted.metricId) ?? EMPTY_SERIES;
    };
    const [parts, days]: [Series[], Span[]] = [[], []];
    let [bytes, isCut] = [0, false];
    for (const dayMs of (await this.daysIn("metrics", span)).reverse()) {
      if ((isCut = bytes > MAX_VALUE_BYTES)) break;
      const ofDay = await files.ofDay("metrics", dayMs, (all) => {
        // Only a live file's span bounds its rows on both sides.
        const near = all.filter((file) => !file.live || overlap(file.span ?? span, span));
        for (const { size } of near) bytes += size;
        return Promise.all(near.map(ofFile));
      });
      parts.push(...ofDay.map((series) => between(series, span.start, span.end)));
      days.push(spanOfDay(dayMs));
    }
    return { series: settle(parts, span).series, covered: hullOf(clipSpans(days, span)), isCut };
  }

  async events<Kind extends EventKind>(kind: Kind, span: Span): Promise<RowsByKind[Kind][]> {
    const days = (await this.files.days(kind)).filter((dayMs) => dayMs <= span.end);
    const busy = days.slice(-BUSY_DAYS);
    const found: EventRow[][] = [];
    await forEachFile(days, async (dayMs) => {
      const isPast = spanOfDay(dayMs).end <= span.start && !busy.includes(dayMs);
      const rows = isPast ? this.closingEvents(`${kind} ${dayMs}`) : this.eventsOfDay(kind, dayMs);
      found.push(await rows);
    });
    return eventsIn(kind, found.flat(), span) as RowsByKind[Kind][];
  }

  private async daysIn(kind: "rollups" | "metrics", span: Span): Promise<number[]> {
    return (await this.files.days(kind)).filter((dayMs) => overlap(spanOfDay(dayMs), span));
  }

  private eventsOfDay(kind: EventKind, dayMs: number): Promise<EventRow[]> {
    const { files } = this;
    const ofFile = (file: ListedFile): Promise<EventRow[]> =>
      files.extract(
        file,
        "all",
        () => eventsOfFile(file),
        (rows) => ROW_BYTES * rows.length,
      );
    return files.ofDay(kind, dayMs, async (all) => (await Promise.all(all.map(ofFile))).flat());
  }
}

function idsOf({ metricId, peers }: Wanted): ReadonlySet<string> {
  return new Set(peers.includes(metricId) ? peers : [metricId]);
}

async function windowsOfFile(
  { path, format }: ListedFile,
  ids: ReadonlySet<string>,
  sizeMs: number,
): Promise<Map<string, Window[]>> {
  const sieve: Sieve = (lengthMs, metricId) => isOfSize(lengthMs, sizeMs) && ids.has(metricId());
  const found = new Map([...ids].map((id): [string, Window[]] => [id, []]));
  for await (const rows of scanRows(path, "rollups", format, sieve)) {
    for (const row of rows as RollupRow[]) {
      const window = windowOf(row);
      if (window) found.get(row.metric_id)?.push(window);
    }
  }
  return found;
}

async function valuesOfFile(
  { path, format }: ListedFile,
  ids: ReadonlySet<string>,
): Promise<Chunk[]> {
  const buffer = new ReadingBuffer();
  for await (const rows of scanRows(path, "metrics", format, (_, id) => ids.has(id()))) {
    for (const { metric_id: id, ts, value } of rows as MetricRow[]) {
      buffer.add(buffer.slotOf(id, ""), ts, value);
    }
  }
  return buffer.takeChunks();
}

async function eventsOfFile({ path, kind, format }: ListedFile): Promise<EventRow[]> {
  const found: EventRow[][] = [];
  for await (const rows of readRows(path, kind, format)) found.push(rows as EventRow[]);
  return found.flat();
}
