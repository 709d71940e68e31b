import type { Chunk, Series } from "../../core/chunk.js";
import { settle } from "../../core/kernels/settle.js";
import type { Plant } from "../../core/plant/plant.js";
import { between } from "../../core/series.js";
import { clipSpans } from "../../core/spans.js";
import { ALL_TIME, SECOND_MS, hullOf, type Span } from "../../core/time.js";
import { spanOf } from "../archive/entries.js";
import { archiveRoot } from "../archive/folder.js";
import { folderStore } from "../archive/folder-store.js";
import { RuleHistory } from "../archive/history.js";
import { notesOf } from "../archive/notes.js";
import { listOpenFiles } from "../archive/open-files.js";
import { ArchiveReader, type Piece } from "../archive/reader.js";
import { segmentName, type Segment } from "../archive/segment-name.js";
import { listSegments } from "../archive/segments.js";
import type { SegmentStore } from "../archive/store.js";
import { Extracts, keptOneFor } from "./memo.js";
import type { Survey, Values } from "./sink-view.js";

/** Of the segments that are decoded for one chart, and for the list of metrics. */
const MAX_CHART_ENTRIES = 8_000_000;
const SURVEYED = { entries: 2_000_000, days: 62 };
const RULES_MS = 2 * SECOND_MS;
const MIB = 2 ** 20;
const METRIC_BYTES = 300;

/** An archive, for somebody who asks again and again. Segments never change, so they are kept. */
export class ArchiveView {
  readonly root: string;
  private recorded?: { readonly name: string; readonly plant: Plant };
  private readonly store: SegmentStore;
  private readonly reader: ArchiveReader;
  /** Whole segments, for the charts that are drawn together; and each chart's own part of them. */
  private readonly decoded = new Extracts(32 * MIB);
  private readonly extracts = new Extracts(96 * MIB);
  private readonly openChunks = keptOneFor(SECOND_MS, async () => {
    const files = await listOpenFiles(this.root);
    return (
      await Promise.all(files.map((file) => this.reader.read(file, { span: ALL_TIME })))
    ).flat();
  });

  constructor(path: string) {
    this.root = archiveRoot(path);
    this.store = folderStore(this.root);
    this.reader = new ArchiveReader(this.root, this.store);
  }

  /** From its first reading to its last. */
  readonly extent = keptOneFor(SECOND_MS, async (): Promise<Span | undefined> => {
    const open = await this.openChunks();
    const days = await this.store.days();
    const outer = [...new Set([...days.slice(0, 1), ...days.slice(-1)])];
    const segments = await Promise.all(outer.map((day) => listSegments(this.store, day)));
    return hullOf([...segments.flat(), ...(open.length > 0 ? [spanOf(open)] : [])]);
  });

  /** The rules that the latest run recorded. */
  readonly plant = keptOneFor(RULES_MS, async (): Promise<Plant | undefined> => {
    const name = (await notesOf(this.root).list("rules")).at(-1);
    if (name !== undefined && name !== this.recorded?.name) {
      const history = new RuleHistory(this.root);
      const { rules } = (await history.records()).at(-1)!;
      this.recorded = { name, plant: await history.rulesOf(rules) };
    }
    return this.recorded?.plant;
  });

  /** The metrics of its latest readings. One that the plant lists may have no name here. */
  async metrics(): Promise<Survey["metrics"]> {
    const labelsOf = (chunks: readonly Chunk[]): Survey["metrics"] =>
      chunks.map(({ metricId: id, name }) => ({ id, name, origin: "measured" }));
    const found = [labelsOf(await this.openChunks())];
    let entries = 0;
    for (const day of (await this.store.days()).slice(-SURVEYED.days).reverse()) {
      const groups = new Set<string>();
      for (const segment of (await listSegments(this.store, day)).reverse()) {
        // A group's segments each hold other metrics, so one that is begun is read whole.
        if (entries >= SURVEYED.entries && !groups.has(segment.group)) continue;
        groups.add(segment.group);
        entries += segment.entries;
        const load = async (): Promise<Survey["metrics"]> => labelsOf(await this.chunksOf(segment));
        const key = `labels ${segmentName(segment)}`;
        found.push(await this.extracts.get(key, load, ({ length }) => METRIC_BYTES * length));
      }
      if (entries >= SURVEYED.entries) break;
    }
    return found.flat();
  }

  /** A measured metric's readings and gaps. */
  async values(metricId: string, span: Span): Promise<Values> {
    const extent = await this.extent();
    // Before the segments are listed, since entries move from an open file to them.
    const parts: Series[] = (await this.openChunks()).filter((one) => one.metricId === metricId);
    const pieces = await this.reader.list({ span, metricIds: [metricId] });
    let [entries, { start }] = [0, span];
    for (const segment of pieces.filter(isSegment).sort((a, b) => b.end - a.end)) {
      if ((entries += segment.entries) > MAX_CHART_ENTRIES) {
        start = segment.end;
        break;
      }
      parts.push(await this.seriesOf(segment, metricId));
    }
    const read = { start, end: span.end };
    const within = parts.map((part) => between(part, read.start, read.end));
    const covered = clipSpans(extent ? [extent] : [], read).at(0);
    return { series: settle(within, read).series, covered, isCut: start > span.start };
  }

  private seriesOf(segment: Segment, metricId: string): Promise<Series> {
    const load = async (): Promise<Series> => {
      const own = (await this.chunksOf(segment)).filter((one) => one.metricId === metricId);
      const { times, values } = settle(own, segment).series;
      // A view of a larger array would keep all of it.
      return { times: times.slice(), values: values.slice() };
    };
    const key = `${metricId} ${segmentName(segment)}`;
    return this.extracts.get(key, load, ({ times }) => 2 * times.byteLength);
  }

  private chunksOf(segment: Segment): Promise<Chunk[]> {
    return this.decoded.get(
      segmentName(segment),
      () => this.reader.read(segment, { span: ALL_TIME }),
      ({ length }) => 2 * Float64Array.BYTES_PER_ELEMENT * segment.entries + METRIC_BYTES * length,
    );
  }
}

function isSegment(piece: Piece): piece is Segment {
  return !("serial" in piece);
}
