/** What a figure was over several rounds. */
export interface Spread {
  readonly median: number;
  readonly least: number;
  readonly greatest: number;
}

export function spreadOf(values: readonly number[]): Spread {
  const sorted = [...values].sort((a, b) => a - b);
  const last = sorted.length - 1;
  const median = (sorted[Math.floor(last / 2)] + sorted[Math.ceil(last / 2)]) / 2;
  return { median, least: sorted[0], greatest: sorted[last] };
}

/**
 * Each round's time is divided by the other program's in the same round, since a machine's speed
 * drifts more between rounds than within one.
 */
export function timeRatio(
  over: readonly { wallMs: number }[],
  under: readonly { wallMs: number }[],
): Spread {
  return spreadOf(over.map(({ wallMs }, round) => wallMs / under[round].wallMs));
}
