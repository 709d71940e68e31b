import type { AnySource } from "../source.js";
import { Activity } from "./activity.js";
import { SharedSource } from "./shared-source.js";
import { RUNNER_KEEPS_TIMERS, type TimerPolicy } from "./timers.js";

/** What all of a job's workers in one process share. */
export class Host {
  readonly activity = new Activity();
  /** What the first bundle to fail threw. */
  failure: { readonly error: unknown } | undefined;
  /** What the first DoFn to fail as it closed threw. No runner hears of that. */
  closingFailure: Host["failure"];
  /** When a worker's connection to the runner broke, unless another worker has started since. */
  cutOffAtMs: number | undefined;
  private readonly sources = new Map<string, SharedSource>();

  constructor(readonly timers: TimerPolicy = RUNNER_KEEPS_TIMERS) {}

  source(transformId: string, create: () => AnySource): SharedSource {
    let source = this.sources.get(transformId);
    if (!source) this.sources.set(transformId, (source = new SharedSource(create, this.activity)));
    return source;
  }
}
