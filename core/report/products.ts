import type { Series } from "../chunk.js";
import { grouped } from "../counted.js";
import { UsageError } from "../errors.js";
import { quote } from "../fault.js";
import type { Metric } from "../plant/plant.js";
import type { Span } from "../time.js";
import { REPORT_LIMITS } from "./report.js";
import { stretchesWithin } from "./timeline.js";

interface ProductStretch extends Span {
  readonly product: string;
}

/** What a line made when, by the metric that holds the product's number. */
export class Products {
  /** Neighbours differ: a silence between two readings of one product does not end it. */
  private readonly stretches: ProductStretch[] = [];
  private readonly changes = new Set<number>();

  static of(metric: Metric, parts: Iterable<Series>): Products {
    const products = new Products();
    let latest: { start: number; end: number; product: string } | undefined;
    let latestValue = NaN;
    for (const { times, values } of parts) {
      for (let i = 0; i < times.length; i++) {
        if (latest) latest.end = Math.min(latest.end, times[i]);
        if (Number.isNaN(values[i])) continue;
        if (!latest || values[i] !== latestValue) {
          latest = { start: times[i], end: times[i], product: String((latestValue = values[i])) };
          products.changes.add(latest.start);
          if (products.stretches.push(latest) > REPORT_LIMITS.runs) throw tooManyChanges(metric);
        }
        latest.end = times[i] + metric.maxAgeMs;
      }
    }
    return products;
  }

  /** The last time whose readings belong before a boundary. */
  edge(boundaryMs: number): number {
    return this.changes.has(boundaryMs) ? boundaryMs - 1 : boundaryMs;
  }

  /** Tiles a span, with a cut wherever another product begins. */
  cut(span: Span): (Span & { readonly product?: string })[] {
    const within = stretchesWithin(this.stretches, span);
    if (within.length === 0) return [span];
    return within.map(({ start, product }, at) => ({
      start: at === 0 ? span.start : start,
      end: within.at(at + 1)?.start ?? span.end,
      product,
    }));
  }

  /** The one that was made for longest. */
  mainIn(span: Span): string | undefined {
    const heldMs = new Map<string, number>();
    for (const { start, end, product } of stretchesWithin(this.stretches, span)) {
      heldMs.set(product, (heldMs.get(product) ?? 0) + end - start);
    }
    return [...heldMs].sort((a, b) => b[1] - a[1]).at(0)?.[0];
  }
}

function tooManyChanges({ name }: Metric): UsageError {
  return new UsageError(
    `The metric ${quote(name)} changes over ${grouped(REPORT_LIMITS.runs)} times. ` +
      `Check that it is the line's "product", or report a shorter time with --from and --to.`,
  );
}
