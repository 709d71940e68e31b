import { windowOf, type Window } from "../../core/chart/trace.js";
import { settle } from "../../core/kernels/settle.js";
import type { Plant } from "../../core/plant/plant.js";
import { ReadingBuffer } from "../../core/reading-buffer.js";
import type { Region } from "../../core/region.js";
import type { RowsByKind } from "../../core/rows.js";
import {
  DAY_MS,
  HOUR_MS,
  MAX_TIME_MS,
  MIN_TIME_MS,
  SECOND_MS,
  type Span,
} from "../../core/time.js";
import type { ReadableSink } from "../query/readable-sink.js";
import { eventsIn, type EventRow } from "./events.js";
import { keptFor } from "./memo.js";
import type { EventKind, SinkFacts, SinkView, Survey, Values, Wanted } from "./sink-view.js";
import { windowsIn } from "./windows.js";

/** A query may be billed, so all open pages share one for states, and one for alerts. */
const EVENTS_MS = 10 * SECOND_MS;
const MAX_VALUES_MS = 2 * DAY_MS;
const VALID_TIMES = { start: MIN_TIME_MS, end: MAX_TIME_MS };

/** A warehouse tells nothing of itself: the plant names its rows, and the archive dates them. */
export class WarehouseView implements SinkView {
  private readonly allEvents = keptFor(EVENTS_MS, (region: string) =>
    this.rowsIn<EventKind>(JSON.parse(region) as Region & { kind: EventKind }),
  );

  constructor(private readonly sink: ReadableSink) {}

  facts(): Promise<SinkFacts> {
    return Promise.resolve({ isLive: false });
  }

  survey(): Promise<Survey> {
    return Promise.resolve({ metrics: [], windowsMs: [] });
  }

  async windows({ metricId }: Wanted, sizeMs: number, span: Span, plant: Plant): Promise<Window[]> {
    const grid = { sizeMs, offsetMs: plant.rollups.offsetMs, timezone: plant.timezone };
    const ends = { start: span.start, end: span.end + sizeMs + HOUR_MS };
    const rows = await this.rowsIn({ kind: "rollups", owners: [metricId], span: ends, grid });
    const windows = rows.flatMap((row) => windowOf(row) ?? []);
    return windowsIn(windows, span);
  }

  async values({ metricId }: Wanted, { start, end }: Span): Promise<Values> {
    const span = { start: Math.max(start, end - MAX_VALUES_MS), end };
    const buffer = new ReadingBuffer();
    const slot = buffer.slotOf(metricId, "");
    for (const { ts, value } of await this.rowsIn({ kind: "metrics", owners: [metricId], span })) {
      buffer.add(slot, ts, value);
    }
    const { series } = settle(buffer.takeChunks(), span);
    return { series, covered: span, isCut: span.start > start };
  }

  async events<Kind extends EventKind>(
    kind: Kind,
    span: Span,
    plant: Plant,
  ): Promise<RowsByKind[Kind][]> {
    const owners = (kind === "states" ? plant.detectors : plant.alerts).map(({ name }) => name);
    if (owners.length === 0) return [];
    const rows: EventRow[] = await this.allEvents(
      JSON.stringify({ kind, owners, span: VALID_TIMES }),
    );
    return eventsIn(kind, rows, span) as RowsByKind[Kind][];
  }

  private async rowsIn<Kind extends Region["kind"]>(
    region: Region & { readonly kind: Kind },
  ): Promise<RowsByKind[Kind][]> {
    const found: RowsByKind[Kind][][] = [];
    for await (const rows of this.sink.read([region])) found.push(rows as RowsByKind[Kind][]);
    return found.flat();
  }
}
