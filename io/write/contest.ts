import { addTo } from "../../core/group-by.js";
import { DAY_MS, floorTo, type Span } from "../../core/time.js";
import type { Claim } from "./claim.js";
import type { Row, Timing } from "./kinds.js";
import type { SinkFile } from "./layout.js";

/** A new row that may meet an old one which the run's claim leaves in place. */
interface Entrant extends Span {
  readonly dayMs: number;
  /** Only for a trailing row: the last reading before it. */
  readonly anchorMs: number | undefined;
  lost: boolean;
}

/**
 * Settles what a claim leaves open: whether a new trailing row is written, and which of two rows
 * with one key stays. A row that input covers beats a trailing one. Of two trailing rows, the one
 * after the later reading wins. Otherwise the new row wins.
 *
 * Call `enter` for the new rows, then `yieldTo` for the old files, then `removes` for the old rows;
 * only then is `drops` known. Only rows outside the claim, and alerts, are held in memory.
 */
export class Contest {
  private readonly byKey = new Map<string, Entrant>();
  private readonly trailingByRule = new Map<string, Entrant[]>();
  private readonly days = new Set<number>();
  private twinsFromMs = Infinity;
  /** By span: the rules with a trailing row inside it, of which it has shown no kept row yet. */
  private readonly openRules = new Map<string, Set<string>>();
  readonly daysWithLosers = new Set<number>();

  constructor(
    private readonly claim: Claim,
    private readonly timing: Timing,
  ) {}

  enter(row: Row): void {
    const { claim, timing } = this;
    const start = timing.startOf(row);
    const end = timing.endOf(row);
    if (!claim.allows(end) || (!timing.twinsFrom && claim.takes(row, undefined))) return;
    const anchorMs = this.anchorOf(row, claim.spanAt(end));
    const dayMs = floorTo(timing.filedAt(row), DAY_MS);
    const entrant = { start, end, dayMs, anchorMs, lost: false };
    this.byKey.set(this.keyOf(row), entrant);
    this.days.add(dayMs);
    this.twinsFromMs = Math.min(this.twinsFromMs, timing.twinsFrom?.(row) ?? Infinity);
    const rule = claim.ruleOf(row);
    if (anchorMs !== undefined && rule !== undefined) addTo(this.trailingByRule, rule, entrant);
  }

  /** Drops the trailing rows inside a file's span, for each rule of which it keeps a row there. */
  async yieldTo(span: Span | undefined, read: () => AsyncIterable<Row[]>): Promise<void> {
    if (!span) return;
    const inside = (entrant: Entrant): boolean =>
      entrant.start < span.end && entrant.end > span.start;
    const spanKey = `${span.start},${span.end}`;
    const open =
      this.openRules.get(spanKey) ??
      new Set([...this.trailingByRule].flatMap(([rule, all]) => (all.some(inside) ? [rule] : [])));
    this.openRules.set(spanKey, open);
    if (open.size === 0) return;
    for await (const rows of read()) {
      for (const row of rows) {
        const rule = this.claim.ruleOf(row);
        if (rule === undefined || !open.has(rule)) continue;
        if (this.anchorOf(row, span) !== undefined || this.removes(row, span)) continue;
        for (const entrant of this.trailingByRule.get(rule) ?? []) {
          if (inside(entrant)) this.lose(entrant);
        }
        open.delete(rule);
      }
      if (open.size === 0) return;
    }
  }

  mayHoldTwin({ dayMs }: SinkFile): boolean {
    return this.days.has(dayMs) || dayMs + DAY_MS > this.twinsFromMs;
  }

  /** Whether an old row goes. If it stays, its new twin loses. */
  removes(row: Row, storedSpan: Span | undefined): boolean {
    if (this.claim.takes(row, storedSpan)) return true;
    const twin = this.twinOf(row);
    if (!twin || twin.lost) return false;
    const oldRank = this.anchorOf(row, storedSpan) ?? Infinity;
    if ((twin.anchorMs ?? Infinity) >= oldRank) return true;
    this.lose(twin);
    return false;
  }

  drops(newRow: Row): boolean {
    return this.twinOf(newRow)?.lost ?? false;
  }

  private lose(entrant: Entrant): void {
    entrant.lost = true;
    this.daysWithLosers.add(entrant.dayMs);
  }

  private anchorOf(row: Row, span: Span | undefined): number | undefined {
    return span && this.timing.startOf(row) >= span.end ? span.end : undefined;
  }

  private twinOf(row: Row): Entrant | undefined {
    return this.byKey.size === 0 ? undefined : this.byKey.get(this.keyOf(row));
  }

  private keyOf(row: Row): string {
    return `${this.timing.keyOf(row)} ${this.claim.traits.ownerOf(row)}`;
  }
}
