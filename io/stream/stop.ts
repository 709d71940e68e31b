const running = new Set<string>();
const stopping = new Set<string>();

/** Makes a live run's source, if it is in this process, end after its next poll. Returns the undo. */
export function requestStop(runId: string): () => void {
  stopping.add(runId);
  return () => void stopping.delete(runId);
}

export function isStopping(runId: string): boolean {
  return stopping.has(runId);
}

/** For the steps that know no run. It holds once each live run of this process is told to stop. */
export function areAllStopping(): boolean {
  return stopping.size > 0 && [...running].every(isStopping);
}

/** Runs `work`, during which `signal` requests the run's stop. */
export async function whileStoppable<T>(
  runId: string,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const stop = (): void => void stopping.add(runId);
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
