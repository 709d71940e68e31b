import { UsageError } from "../core/errors.js";
import { listenToHealth } from "../core/health.js";
import type { TallyEntries } from "../core/tally.js";
import { MINUTE_MS } from "../core/time.js";
import { printError } from "./terminal.js";
import { TroubleLog } from "./trouble-log.js";

export interface OperationsSettings {
  /** [HOST:]PORT. */
  readonly metrics?: string;
  readonly live: boolean;
  readonly delayMs?: number;
}

/** What an operator sees of a run while it lasts. */
export interface Operations {
  readonly onTally?: (entries: TallyEntries) => void;
  close(): Promise<void>;
}

export async function startOperations(settings: OperationsSettings): Promise<Operations> {
  const { metrics, live, delayMs } = settings;
  if (metrics !== undefined && !live) {
    throw new UsageError(
      "--metrics is for a live stream. A run that ends leaves its counts in summary.json.",
    );
  }
  const log = new TroubleLog(printError);
  const endpoint =
    metrics === undefined
      ? undefined
      : await (await import("./endpoint.js")).openEndpoint(metrics, log, delayMs);
  if (endpoint) printError(`Serving ${endpoint.url}/metrics and ${endpoint.url}/health`);

  const timer = setInterval(() => log.tick(), MINUTE_MS).unref();
  const stopListening = listenToHealth((event) => {
    log.note(event);
    endpoint?.figures.note(event);
  });
  return {
    onTally: (entries) => endpoint?.figures.add(entries),
    async close() {
      stopListening();
      clearInterval(timer);
      log.sayWhatWasLeftOut();
      log.sayWhatWasRefused();
      await endpoint?.close();
    },
  };
}

/** For work that ends, and tells of its skipped entries by itself. */
export async function tellingOfTroubles<T>(work: () => Promise<T>): Promise<T> {
  const log = new TroubleLog(printError);
  const stopListening = listenToHealth((event) => {
    const isOfService = event.kind === "recovered" || (event.kind === "trouble" && !event.isEntry);
    if (isOfService || event.kind === "descriptor") log.note(event);
  });
  try {
    return await work();
  } finally {
    stopListening();
    log.sayWhatWasLeftOut();
    log.sayWhatWasRefused();
  }
}
