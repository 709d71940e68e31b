import type { Series } from "../chunk.js";
import { countUpTo, sliceOf } from "../series.js";
import { ceilTo } from "../time.js";
import type { Route } from "./plan.js";

/**
 * Cuts a chunk into what each block needs of it: the block's own entries, and its halo of earlier
 * ones. Blocks that need nothing are jumped over, so a stray reading decades away costs nothing.
 */
export function cutIntoBlocks(
  chunk: Series,
  route: Route,
  send: (blockEnd: number, part: Series) => void,
): void {
  const { times, values } = chunk;
  const { blockMs, denseMs, reachMs } = route;
  if (times.length === 0) return;
  // All values of an instant go together, since only the block can tell which one is kept.
  const firstAt = (index: number): number => countUpTo(times, times[index] - 1);

  for (let end = ceilTo(times[0], blockMs); ;) {
    const start = end - blockMs;
    const reachable = countUpTo(times, start - reachMs);
    const to = countUpTo(times, end);
    const dense = countUpTo(times, start - denseMs);
    const from = dense > reachable ? firstAt(dense - 1) : dense;
    send(end, to - from === times.length ? chunk : sliceOf(chunk, from, to));

    if (route.carriesReading) {
      let reading = dense - 1;
      while (reading >= reachable && Number.isNaN(values[reading])) reading--;
      if (reading >= reachable && reading < from) {
        send(end, sliceOf(chunk, firstAt(reading), reading + 1));
      }
    }

    if (times[to - 1] > end - reachMs) end += blockMs;
    else if (to < times.length) end = ceilTo(times[to], blockMs);
    else return;
  }
}
