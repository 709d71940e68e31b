import { UsageError } from "../core/errors.js";
import { openSink, schemeOf } from "./modes.js";
import type { SinkSettings } from "./sink.js";

/** A live job opens its writers only at its first row, so it must ask this before it reads. */
export async function requireLiveSinks(sinks: readonly SinkSettings[]): Promise<void> {
  for (const sink of sinks) {
    if ((await openSink(sink)).openLiveWriter) continue;
    throw new UsageError(
      `"${schemeOf(sink.uri)}:" takes no live rows. Give another sink, such as a folder, ` +
        "or give this one an openLiveWriter.",
    );
  }
}
