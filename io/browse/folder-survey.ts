import type { MetricRow, RollupRow } from "../../core/rows.js";
import { isWindowSize } from "../../core/windows.js";
import { scanRows } from "./scan.js";
import type { ListedFile, SinkFiles } from "./sink-files.js";
import type { Survey } from "./sink-view.js";

/** A sink has no list of its metrics. For each kind, its latest days are searched, up to these. */
const SEARCHED = { days: 62, bytes: 32 * 2 ** 20 };
const METRIC_BYTES = 300;

export async function surveyFolder(files: SinkFiles): Promise<Survey> {
  const found: Survey[] = [];
  // The rows of `metrics` come last, since they tell a metric's origin.
  for (const kind of ["rollups", "metrics"] as const) {
    let bytes = 0;
    for (const dayMs of (await files.days(kind)).slice(-SEARCHED.days).reverse()) {
      if (bytes > SEARCHED.bytes) break;
      await files.ofDay(kind, dayMs, async (listed) => {
        for (const file of listed) {
          bytes += file.size;
          const bytesOf = ({ metrics }: Survey): number => METRIC_BYTES * metrics.length;
          found.push(await files.extract(file, "survey", () => surveyFile(file), bytesOf));
        }
      });
    }
  }
  const metrics = new Map(found.flatMap((one) => one.metrics).map((one) => [one.id, one]));
  const windowsMs = new Set(found.flatMap((one) => one.windowsMs));
  return { metrics: [...metrics.values()], windowsMs: [...windowsMs] };
}

async function surveyFile({ path, kind, format }: ListedFile): Promise<Survey> {
  const [ids, lengthsMs] = [new Set<string>(), new Set<number>()];
  const wants = (lengthMs: number, metricId: () => string): boolean => {
    lengthsMs.add(lengthMs);
    if (ids.has(metricId())) return false;
    // A slice of a string would keep the whole piece of the file in memory.
    ids.add(Buffer.from(metricId()).toString());
    return true;
  };
  const metrics: Survey["metrics"][number][] = [];
  for await (const rows of scanRows(path, kind, format, wants)) {
    for (const row of rows as (MetricRow | RollupRow)[]) {
      const computed = "model" in row && row.model !== undefined ? "predicted" : "calculated";
      const origin = kind === "rollups" ? "measured" : computed;
      metrics.push({ id: row.metric_id, name: row.metric, origin });
    }
  }
  return { metrics, windowsMs: [...lengthsMs].filter(isWindowSize) };
}
