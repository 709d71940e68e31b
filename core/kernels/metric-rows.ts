import type { Series } from "../chunk.js";
import type { Answer, Author } from "../panel/answer.js";
import type { Metric } from "../plant/plant.js";
import type { MetricRow, RowBatch } from "../rows.js";
import { seriesBatch } from "../series-batch.js";
import { countUpTo, sliceOf, withoutGaps } from "../series.js";
import type { Span } from "../time.js";

const BATCH_ROWS = 8192;

/** Fewer rows cost less as objects than as columns. */
const MIN_SERIES_ROWS = 256;

/** A computed metric's defined values in `span`, as rows. An answer's rows are the series' entries. */
export function* metricRows(
  metric: Metric,
  series: Series,
  span: Span,
  answer?: Answer,
): Generator<RowBatch<"metrics">> {
  const { times, values } = series;
  let author: Author | undefined = answer;
  let extra = labelsOf(metric, author);
  const authors = answer?.authors;
  const rowOf = (ts: number, value: number): MetricRow => {
    const row = { metric: metric.name, metric_id: metric.id, ts, value };
    return extra ? Object.assign(row, extra) : row;
  };

  const end = countUpTo(times, span.end);
  for (let from = countUpTo(times, span.start); from < end; from += BATCH_ROWS) {
    const to = Math.min(end, from + BATCH_ROWS);
    if (!authors && to - from >= MIN_SERIES_ROWS) {
      const defined = withoutGaps(sliceOf(series, from, to));
      if (defined.times.length === 0) continue;
      yield seriesBatch({ ...defined, sample: rowOf(defined.times[0], defined.values[0]) });
      continue;
    }
    const rows: MetricRow[] = [];
    for (let i = from; i < to; i++) {
      if (Number.isNaN(values[i])) continue;
      if (authors && authors[i] !== author) extra = labelsOf(metric, (author = authors[i]));
      rows.push(rowOf(times[i], values[i]));
    }
    if (rows.length > 0) yield { kind: "metrics", rows };
  }
}

function labelsOf(metric: Metric, author: Author | undefined): object | undefined {
  const labels = Object.entries({
    line_id: metric.lineId,
    machine_id: metric.machineId,
    device_id: metric.deviceId,
    model: author?.model,
    model_version: author?.version,
  }).filter(([, value]) => value !== undefined);
  return labels.length > 0 ? Object.fromEntries(labels) : undefined;
}
