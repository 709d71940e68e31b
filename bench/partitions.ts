// For peers that use a core for each process. Their input is split before they are timed.
import { dirname, join } from "node:path";
import { MAX_TIME_MS, type Span } from "../core/time.js";
import { exportRows, readingsIn } from "./duckdb.js";

/** Splits a file of readings evenly by metric, as a broker would by key. Gives the parts' paths. */
export async function splitByMetric(source: string, count: number): Promise<string[]> {
  const readings = readingsIn(source);
  const numbered = `SELECT metric, row_number() OVER (ORDER BY metric) AS number FROM ${readings} GROUP BY metric`;
  const paths = Array.from({ length: count }, (_, i) => join(dirname(source), `part-${i}.ndjson`));
  for (const [i, path] of paths.entries()) {
    const metrics = `SELECT metric FROM (${numbered}) WHERE number % ${count} = ${i}`;
    await exportRows(`FROM ${readings} WHERE metric IN (${metrics}) ORDER BY ts`, path);
  }
  return paths;
}

/** The readings for the rows of a span, and where those rows go. */
export interface Slice extends Span {
  readonly source: string;
  readonly sink: string;
}

/** Splits a file of readings evenly over `span`. The last slice's rows run on to any time. */
export async function splitByTime(
  source: string,
  count: number,
  span: Span,
  lookBackMs: number,
): Promise<Slice[]> {
  const cutAt = (i: number): number =>
    i === count ? MAX_TIME_MS : Math.round(span.start + ((span.end - span.start) * i) / count);
  const slices = Array.from({ length: count }, (_, i) => ({
    ...{ start: cutAt(i), end: cutAt(i + 1) },
    source: join(dirname(source), `slice-${i}.ndjson`),
    sink: join(dirname(source), `rows-${i}.ndjson`),
  }));
  for (const slice of slices) {
    const within = `ts > ${slice.start - lookBackMs} AND ts <= ${slice.end}`;
    await exportRows(`FROM ${readingsIn(source)} WHERE ${within} ORDER BY ts`, slice.source);
  }
  return slices;
}
