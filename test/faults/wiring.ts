import { rowsIn } from "../cli/command.js";
import type { Rows } from "../reference/reference.js";
import { storedIn } from "../reference/scenario.js";

export interface Sink {
  readonly uri: string;
  rows(): Rows | Promise<Rows>;
  lateTimes(): number[] | Promise<number[]>;
}

/** What all of a case's commands share. Its clean run takes all but the sink. */
export interface Wiring {
  /** The default is the folder `out`. */
  readonly sink?: Sink;
  readonly plant?: object;
  readonly flags?: readonly string[];
  readonly environment?: Readonly<Record<string, string>>;
}

/** Tells where this process finds a file of the command's. */
export type Locator = (name: string) => string;

export function folderSink(path: Locator): Sink {
  return {
    uri: "out",
    rows: () => storedIn(path("out")),
    lateTimes: () => rowsIn(path("out"), "late").map(({ ts }) => ts),
  };
}
