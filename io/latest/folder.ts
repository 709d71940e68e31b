import type { Series } from "../../core/chunk.js";
import { RunError, UsageError, messageOf } from "../../core/errors.js";
import { settle } from "../../core/kernels/settle.js";
import { ReadingBuffer } from "../../core/reading-buffer.js";
import type { ReadingRow } from "../../core/rows.js";
import { DAY_MS, floorTo, overlap, spanOfDay, type Span } from "../../core/time.js";
import { join } from "../volume/path.js";
import { hasFolder } from "../volume/volume.js";
import { isStorageError } from "../write/disk.js";
import type { Row } from "../write/kinds.js";
import { Layout, type SinkFile } from "../write/layout.js";
import { sift } from "../write/sift.js";
import { readRows } from "../write/stored-rows.js";
import { VALUE_KINDS, type LatestStore } from "./store.js";

/** Up to this many days are looked up by name, so that no listing grows with the sink's age. */
const PROBED_DAYS = 2;
/** A stream's merge removes files that were just listed. */
const TRIES = 3;

/** The rows of `metrics` and `readings` in a folder sink. */
export async function folderLatest(uri: string): Promise<LatestStore> {
  const layout = Layout.of(uri);
  if (!(await hasFolder(layout.root).catch(() => false))) {
    throw new UsageError(`--latest: ${layout.root} is no folder. Name a job's sink or archive.`);
  }
  return {
    hasPast: true,
    async read(metrics, span) {
      const ids = metrics.map(({ id }) => id);
      for (let tries = 1; ; tries++) {
        try {
          return await readSeries(layout, ids, span);
        } catch (error) {
          if (tries < TRIES && isStorageError(error)) continue;
          throw new RunError(`${layout.root} cannot be read: ${messageOf(error)}`);
        }
      }
    },
  };
}

async function readSeries(layout: Layout, ids: readonly string[], span: Span): Promise<Series[]> {
  const buffer = new ReadingBuffer();
  const slots = new Map(ids.map((id) => [id, buffer.slotOf(id, "")]));
  for (const file of await filesIn(layout, span)) {
    for await (const rows of rowsNear(join(layout.root, layout.pathOf(file)), file, span)) {
      for (const { metric_id, ts, value } of rows as ReadingRow[]) {
        const slot = slots.get(metric_id);
        if (slot !== undefined && ts > span.start && ts <= span.end) {
          buffer.add(slot, ts, value ?? NaN);
        }
      }
    }
  }
  const chunks = new Map<string, Series[]>(ids.map((id) => [id, []]));
  for (const chunk of buffer.takeChunks()) chunks.get(chunk.metricId)!.push(chunk);
  return ids.map((id) => settle(chunks.get(id)!, span).series);
}

async function filesIn(layout: Layout, span: Span): Promise<SinkFile[]> {
  const firstMs = floorTo(span.start + 1, DAY_MS);
  const length = Math.floor((span.end - firstMs) / DAY_MS) + 1;
  const days =
    length > PROBED_DAYS ? [undefined] : Array.from({ length }, (_, at) => firstMs + at * DAY_MS);
  const lists = VALUE_KINDS.flatMap((kind) => days.map((dayMs) => layout.list(kind, dayMs)));
  return (await Promise.all(lists)).flat().filter(({ dayMs, span: own, live }) => {
    // Only a live file's span bounds its rows. Others have rows that trail theirs.
    return overlap(span, (live && own) ?? spanOfDay(dayMs));
  });
}

async function* rowsNear(path: string, file: SinkFile, span: Span): AsyncGenerator<Row[]> {
  if (file.format !== "ndjson") {
    yield* readRows(path, file.kind, file.format);
    return;
  }
  for await (const { rows } of sift(path, file.kind, [{ kind: "metrics", owners: [], span }])) {
    yield rows;
  }
}
