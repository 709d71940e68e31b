import { counted } from "../core/counted.js";
import type { Summary } from "../core/summary.js";

export function nothingRead(rejected: number): string {
  const hint = rejected > 0 ? "The warning says why." : "The sources are empty.";
  return `No reading could be read. ${hint}`;
}

export function refusedByStrict(rejected: number): string {
  return `${counted(rejected, "value")} rejected, and --strict allows none.`;
}

/**
 * Why a run that reached its end has failed all the same. Empty if it has not. A live stream tells
 * of its troubles as they come, and may well be stopped before its first reading.
 */
export function failuresOf(
  summary: Summary,
  { strict = false, live = false }: { strict?: boolean; live?: boolean },
): string[] {
  const failures = summary.predictions
    .filter(({ error }) => error !== undefined && !live)
    .map(({ name, failed, error }) => {
      return `${name}: ${counted(failed, "step")} could not be scored: ${error}`;
    });
  if (summary.readings + summary.late === 0 && !live) {
    failures.push(nothingRead(summary.rejected));
  } else if (strict && summary.rejected > 0) {
    failures.push(refusedByStrict(summary.rejected));
  }
  return failures;
}
