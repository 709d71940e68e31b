import { UsageError } from "../../core/errors.js";
import { join } from "../volume/path.js";
import { volumeOf } from "../volume/volume.js";
import { SINK_FORMAT_VERSION, refuseNewerVersion } from "./version.js";

export const SUMMARY_NAME = "summary.json";

/** What a forecast keeps beside the summary, unless it is given other places. */
export const FORECAST_FILES = { models: "forecast-models.jsonl", report: "forecast-report.csv" };

export function summaryText(summary: object): string {
  return `${JSON.stringify({ ...summary, format_version: SINK_FORMAT_VERSION }, null, 2)}\n`;
}

/** The text of the sink's summary, if it has one. Refuses one that a run may not replace. */
export async function storedSummary(root: string): Promise<string | undefined> {
  const path = join(root, SUMMARY_NAME);
  const text = (await volumeOf(path).read(path))?.toString();
  if (text === undefined) return undefined;
  const version = versionIn(text);
  if (typeof version !== "number") {
    throw new UsageError(
      `${path}: a run would replace this file, but it has no format_version, so it is not ` +
        "Millrace's. Move it away, or choose another sink.",
    );
  }
  refuseNewerVersion(version, path);
  return text;
}

export function versionIn(text: string): unknown {
  try {
    return (JSON.parse(text) as { format_version?: unknown }).format_version;
  } catch {
    return undefined;
  }
}
