import { mergeSpans } from "../../core/spans.js";
import type { Span } from "../../core/time.js";

/** Each costs a statement up to three parameters. */
const SPANS_AT_ONCE = 100;

/** The rows that end in this span of time, and the spans of a run's input that can settle them. */
export interface Stretch extends Span {
  readonly spans: readonly Span[];
}

/**
 * Cuts all of time into stretches whose spans fit in one statement. Only the last span that begins
 * before a row ends can cover it, so each stretch reaches to the start of the next one's first.
 */
export function stretchesOf(all: readonly Span[]): Stretch[] {
  const spans = mergeSpans(all);
  const length = Math.max(1, Math.ceil(spans.length / SPANS_AT_ONCE));
  return Array.from({ length }, (_, index) => {
    const [first, next] = [index * SPANS_AT_ONCE, (index + 1) * SPANS_AT_ONCE];
    return {
      start: index === 0 ? -Infinity : spans[first].start,
      end: spans.at(next)?.start ?? Infinity,
      spans: spans.slice(first, next),
    };
  });
}
