import { countWhile } from "../../core/binary-search.js";
import type { RowKind } from "../../core/rows.js";
import { mergeSpans } from "../../core/spans.js";
import { DAY_MS, type Span } from "../../core/time.js";
import { windowGrid, type WindowGrid } from "../../core/windows.js";
import type { Scope } from "../sink.js";
import { traitsOf, type KindTraits, type Row } from "./kinds.js";
import type { SinkFile } from "./layout.js";

/** A run's scope, as it bears on one kind of row. */
export class Claim {
  readonly traits: KindTraits;
  private readonly owners: ReadonlySet<string>;
  private readonly grids: readonly WindowGrid[];
  private readonly spans: readonly Span[];
  /** Each span, widened to the edges of the windows that it touches. */
  private readonly reaches: readonly Span[];

  constructor(
    kind: RowKind,
    private readonly scope: Scope,
  ) {
    this.traits = traitsOf(kind);
    this.owners = new Set(this.traits.ownersIn(scope));
    const { windowsMs, offsetMs } = scope.rollups;
    this.grids = this.traits.timing?.windowed
      ? windowsMs.map((sizeMs) => windowGrid(sizeMs, offsetMs, scope.timezone))
      : [];
    this.spans = this.traits.timing ? mergeSpans(scope.spans) : [];
    this.reaches = this.spans.map(({ start, end }) => ({
      start: Math.min(start, ...this.grids.map((grid) => grid.windowOf(start + 1).start)),
      end: Math.max(end, ...this.grids.map((grid) => grid.windowOf(end).end)),
    }));
  }

  /** Names the run's rule that makes such rows, if one does. Each size of window is a rule. */
  ruleOf(row: Row): string | undefined {
    const { timing } = this.traits;
    const owner = this.traits.ownerOf(row);
    if (!this.owners.has(owner)) return undefined;
    if (!timing?.windowed) return owner;
    const size = this.grids.findIndex((grid) => {
      const { start, end } = grid.windowOf(timing.endOf(row));
      return start === timing.startOf(row) && end === timing.endOf(row);
    });
    return size < 0 ? undefined : `${size} ${owner}`;
  }

  /** Whether `--from` and `--to` let the run write or remove a row that ends at `endMs`. */
  allows(endMs: number): boolean {
    const { from, to } = this.scope.limit;
    return !this.traits.timing || (endMs > (from ?? -Infinity) && endMs <= (to ?? Infinity));
  }

  /** The span that a row which ends at `endMs` lies in or trails. */
  spanAt(endMs: number): Span | undefined {
    const { spans } = this;
    return spans[countWhile(spans.length, (at) => spans[at].start < endMs) - 1];
  }

  /** Whether the input covers any part of (startMs, endMs]. */
  touches(startMs: number, endMs: number): boolean {
    return startMs < (this.spanAt(endMs)?.end ?? -Infinity);
  }

  /** Whether the run removes a row that is stored under `storedSpan`, whatever it writes. */
  takes(row: Row, storedSpan: Span | undefined): boolean {
    const { timing } = this.traits;
    if (!timing) return this.ruleOf(row) !== undefined;
    const start = timing.startOf(row);
    const end = timing.endOf(row);
    const inReach = this.touches(start, end) || this.takesTrail(storedSpan, start);
    return inReach && this.allows(end) && this.ruleOf(row) !== undefined;
  }

  /** False if the file's name shows that `takes` holds for none of its rows. */
  mayTakeFrom({ dayMs, span, live }: SinkFile): boolean {
    if (this.owners.size === 0) return false;
    if (!this.traits.timing) return true;
    const afterMs = Math.max(dayMs - 1, span?.start ?? -Infinity);
    const { reaches } = this;
    const next = reaches.at(countWhile(reaches.length, (at) => reaches[at].end <= afterMs));
    if (live && span && (next?.start ?? Infinity) >= span.end) return false;
    const dayEndMs = dayMs + DAY_MS;
    return (next?.start ?? Infinity) < dayEndMs || this.takesTrail(span, dayEndMs - 1);
  }

  /** A row that trails a span belongs to the span's last instant. */
  private takesTrail(span: Span | undefined, rowStartMs: number): boolean {
    return span !== undefined && rowStartMs >= span.end && this.touches(span.end - 1, span.end);
  }
}
