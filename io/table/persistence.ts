import { RunError, UsageError } from "../../core/errors.js";
import { SECOND_MS } from "../../core/time.js";
import { Outage, backoffMs, pause } from "../outage.js";
import { isStopping } from "../stream/stop.js";

/** "passing" may end by itself, "setup" once an operator acts, and "final" never. */
export type Prospect = "passing" | "setup" | "final";

/** A failed call. Its message is a sentence or two, with no secret. */
export class ServiceError extends RunError {
  constructor(
    message: string,
    readonly prospect: Prospect,
  ) {
    super(`${message.replace(/[\s.]+$/, "")}.`);
  }
}

/** How long one step is retried. A stream's time counts only once it has been told to stop. */
const PATIENCE_MS = { check: 2 * SECOND_MS, batch: 60 * SECOND_MS, live: 10 * SECOND_MS };

export type Occasion = keyof typeof PATIENCE_MS;

/** Repeats steps that fail, for as long as the occasion warrants, and tells the operator. */
export class Persistence {
  private readonly outage: Outage;
  private impatientFromMs: number;

  constructor(
    readonly label: string,
    private readonly occasion: Occasion,
    private readonly runId = "",
  ) {
    this.outage = new Outage(label, "server");
    this.impatientFromMs = occasion === "live" ? Infinity : -Infinity;
  }

  /** `step` must be safe to repeat. */
  async insist<T>(step: () => Promise<T>): Promise<T> {
    let firstFailureMs: number | undefined;
    for (let failures = 1; ; failures++) {
      try {
        // A batch's statement may well take long, but a stream's rows are waiting.
        const result = await (this.occasion === "live"
          ? this.outage.watch("calls", step())
          : step());
        this.outage.worked("calls");
        return result;
      } catch (error) {
        if (!(error instanceof ServiceError)) throw error;
        if (this.isFinal(error, (firstFailureMs ??= Date.now()))) throw this.explained(error);
        if (this.occasion !== "check") this.outage.failed("calls", `${error.message} Retrying.`);
        await pause(backoffMs(failures));
      }
    }
  }

  /** Makes a stream's patience finite. */
  runOut(): void {
    this.impatientFromMs = Math.min(this.impatientFromMs, Date.now());
  }

  /** The error for the user. Before a job has begun, all but an outage is the command's fault. */
  explained(error: unknown): unknown {
    if (!(error instanceof ServiceError)) return error;
    const outlook = this.occasion === "live" ? " The next start writes the rows again." : "";
    const isUsage = this.occasion === "check" && error.prospect !== "passing";
    return new (isUsage ? UsageError : RunError)(`${this.label}: ${error.message}${outlook}`);
  }

  private isFinal({ prospect }: ServiceError, sinceMs: number): boolean {
    if (prospect === "final" || (prospect === "setup" && this.occasion !== "live")) return true;
    if (isStopping(this.runId)) this.runOut();
    return Date.now() - Math.max(sinceMs, this.impatientFromMs) >= PATIENCE_MS[this.occasion];
  }
}
