const running = new Set<string>();
/** When each was told. */
const stopping = new Map<string, number>();

/** How long a stream still waits for a store once it has been told to stop. */
const STOP_GRACE_MS = 10_000;

/** Makes a live run's source, if it is in this process, end after its next poll. Returns the undo. */
export function requestStop(runId: string): () => void {
  stopping.set(runId, performance.now());
  return () => void stopping.delete(runId);
}

export function isStopping(runId: string): boolean {
  return stopping.has(runId);
}

/**
 * For the steps that know no run: whether one that has waited since `sinceMs`, by
 * `performance.now`, has used up its grace. That begins once each live run here is told to stop.
 */
export function hasOutstayedStop(sinceMs: number): boolean {
  if (stopping.size === 0 || ![...running].every(isStopping)) return false;
  return performance.now() - Math.max(sinceMs, ...stopping.values()) >= STOP_GRACE_MS;
}

/** Runs `work`, during which `signal` requests the run's stop. */
export async function whileStoppable<T>(
  runId: string,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const stop = (): void => void stopping.set(runId, performance.now());
  running.add(runId);
  if (signal?.aborted) stop();
  signal?.addEventListener("abort", stop);
  try {
    return await work();
  } finally {
    signal?.removeEventListener("abort", stop);
    running.delete(runId);
    stopping.delete(runId);
  }
}
