import { rm } from "node:fs/promises";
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
