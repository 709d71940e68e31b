import { countWhile } from "./binary-search.js";
import { ceilTo, floorTo, type Span } from "./time.js";

/** The same times as few spans in order, with none empty. Those within `gapMs` are joined too. */
export function mergeSpans(spans: readonly Span[], gapMs = 0): Span[] {
  const merged: { start: number; end: number }[] = [];
  for (const { start, end } of spans.filter(isFilled).sort((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (last && start <= last.end + gapMs) last.end = Math.max(last.end, end);
    else merged.push({ start, end });
  }
  return merged;
}

/** The one of some merged spans that holds a time. */
export function spanAt(spans: readonly Span[], timeMs: number): Span | undefined {
  const first = spans.at(countWhile(spans.length, (at) => spans[at].end < timeMs));
  return first && first.start < timeMs ? first : undefined;
}

/** The parts of spans that lie within `bounds`. */
export function clipSpans(spans: readonly Span[], bounds: Span): Span[] {
  return spans
    .map(({ start, end }) => ({
      start: Math.max(start, bounds.start),
      end: Math.min(end, bounds.end),
    }))
    .filter(isFilled);
}

/** Finite spans, cut at each multiple of `sizeMs`. */
export function* cutSpans(spans: readonly Span[], sizeMs: number): Generator<Span> {
  for (const span of spans) {
    for (let start = span.start, end; start < span.end; start = end) {
      end = Math.min(span.end, ceilTo(start + 1, sizeMs));
      yield { start, end };
    }
  }
}

/** The least span between multiples of `sizeMs` that holds this one. */
export function widenedTo({ start, end }: Span, sizeMs: number): Span {
  return { start: floorTo(start, sizeMs), end: ceilTo(end, sizeMs) };
}

function isFilled({ start, end }: Span): boolean {
  return start < end;
}
