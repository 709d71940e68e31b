import { rm } from "node:fs/promises";
import { join } from "node:path";
import { MILLRACE, runNode, type Usage } from "./process.js";

export interface Job {
  readonly plant: string;
  readonly source: string;
  readonly sink: string;
  readonly flags?: readonly string[];
}

/** `millrace run` into an empty sink, so that no round has another's rows to replace. */
export async function runMillrace({ plant, source, sink, flags = [] }: Job): Promise<Usage> {
  await rm(sink, { recursive: true, force: true });
  return runNode([MILLRACE, "run", plant, "--source", source, "--sink", sink, ...flags]);
}

/** The live job, on a stand-in broker that always has `bundle` readings of the source waiting. */
export async function runFlood({ plant, source, sink }: Job, bundle: number): Promise<Usage> {
  const archive = `${sink}-archive`;
  for (const old of [sink, archive]) await rm(old, { recursive: true, force: true });
  return runNode([join(__dirname, "live", "flood.js"), source, plant, sink, archive, `${bundle}`]);
}
