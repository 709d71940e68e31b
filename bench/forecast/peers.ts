import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pythonPeer } from "../python.js";
import type { DataSet } from "./real-series.js";

/** A forecast and its 80% interval, at each of a trial's held-out times. */
export type Band = Readonly<Record<"value" | "lower" | "upper", readonly number[]>>;

/** One program's work on one data set. */
export interface Answer {
  readonly bands: readonly Band[];
  readonly cpuMs: number;
}

const MAX_MS = 15 * 60_000;

/** The peer is told the held-out times, and not their values. */
export async function askPeer(
  peer: "Prophet" | "statsforecast",
  dataSets: readonly DataSet[],
  folder: string,
): Promise<Answer[]> {
  const path = join(folder, "trials.json");
  const hidden = (key: string, value: unknown): unknown =>
    key === "heldValues" ? undefined : value;
  writeFileSync(path, JSON.stringify(dataSets, hidden));
  const run = await pythonPeer("forecast");
  return JSON.parse((await run([peer, path], { maxMs: MAX_MS })).stdout) as Answer[];
}
