import { listenToHealth, type HealthEvent, type ModelCall } from "../core/health.js";
import { Tally, type TallyEntries } from "../core/tally.js";
import { SECOND_MS } from "../core/time.js";
import type { DoFn, Services } from "../sdk/do-fn.js";

const COUNTS = ["read", "readings", "duplicates", "conflicts", "late"];

/** Adds a tally to the Beam counters that a runner shows. */
export function countInBeam(entries: TallyEntries, services: Services): void {
  const tally = Tally.sum([entries]);
  for (const name of COUNTS) services.count(name, tally.table("counts").get(name) ?? 0);
  services.count("rejected", tally.table("rows").get("rejected") ?? 0);
  for (const [kind, rows] of tally.table("rows")) services.count(`rows_${kind}`, rows);
  for (const { scored, skipped, failed } of tally.table("steps").values()) {
    services.count("steps_scored", scored);
    services.count("steps_skipped", skipped);
    services.count("steps_failed", failed);
  }
}

/** Calls that no step has taken up, as in a worker that only scores, must not pile up. */
const MAX_WAITING = 10_000;
/** A runner keeps every metric's name for the life of the job. */
const MAX_NAMED_MODELS = 200;

/** A process has one list of events, so that each is counted once however many steps take from it. */
let waiting: HealthEvent[] = [];
const loadedAtMs = new Map<string, number>();
const namedModels = new Set<string>();
let users = 0;
let stopListening: (() => void) | undefined;

function note(event: HealthEvent): void {
  if (event.kind === "trouble" || event.kind === "recovered") return;
  if (event.kind === "config" && event.outcome !== "failed") loadedAtMs.set(event.name, Date.now());
  if (waiting.length < MAX_WAITING) waiting.push(event);
}

function suffixOf({ model, version }: ModelCall): string {
  const suffix = version === undefined ? `_${model}` : `_${model}@${version}`;
  if (namedModels.size < MAX_NAMED_MODELS) namedModels.add(suffix);
  return namedModels.has(suffix) ? suffix : "_(others)";
}

/** Turns this process's health events into Beam metrics. Only a step at work can report those. */
export class HealthInBeam {
  private isClosed = false;

  constructor(private readonly services: Services) {
    if (users++ === 0) stopListening = listenToHealth(note);
  }

  flush(): void {
    for (const event of waiting.splice(0)) {
      if (event.kind === "scored") {
        for (const suffix of ["", suffixOf(event)]) {
          this.services.count(`model_errors${suffix}`, Number(event.failed));
          if (!event.failed) this.services.observe(`model_latency_ms${suffix}`, event.latencyMs);
        }
      } else if (event.kind === "config") {
        this.services.count("config_failures", Number(event.outcome === "failed"));
        if (event.outcome !== "failed") {
          this.services.observe(`config_skipped_${event.name}`, event.skipped);
        }
      } else if (event.kind === "message") {
        this.services.count(`messages_${event.outcome}`, 1);
      } else if (event.kind === "watermark") {
        this.observeAge("watermark_lag_s", event.atMs);
        for (const [name, atMs] of loadedAtMs) this.observeAge(`config_age_s_${name}`, atMs);
      }
    }
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    if (--users > 0) return;
    stopListening?.();
    loadedAtMs.clear();
    namedModels.clear();
    waiting = [];
  }

  private observeAge(name: string, sinceMs: number): void {
    this.services.observe(name, Math.max(0, Date.now() - sinceMs) / SECOND_MS);
  }
}

/** The work of a step that counts each tally, and the health events so far, and then passes it on. */
export function counting<Outputs>(
  services: Services,
  passOn: DoFn<TallyEntries, Outputs>["process"],
): DoFn<TallyEntries, Outputs> {
  const health = new HealthInBeam(services);
  return {
    process(entries, ...rest) {
      countInBeam(entries, services);
      health.flush();
      return passOn(entries, ...rest);
    },
    close: () => health.close(),
  };
}
