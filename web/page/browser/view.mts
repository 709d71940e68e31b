import type { Overview, Span } from "../answers.js";
import { DAY_MS, HOUR_MS, MINUTE_MS, PlantClock, SECOND_MS } from "./format.mjs";

export type Move = "earlier" | "later" | "in" | "out" | "all" | "latest";

const SHORTEST_MS = SECOND_MS;
const LONGEST_MS = 100 * 365 * DAY_MS;
/** A Date's years have four digits within these. */
const BOUNDS = { start: Date.UTC(1000, 0), end: Date.UTC(9999, 0) };

/** What the user has chosen to see. It is kept in the address, so a link shows the same. */
export class View {
  clock = new PlantClock("UTC");
  line = "";
  find = "";
  revision = "";
  private extent: Span = { start: Date.now() - HOUR_MS, end: Date.now() };
  private isLive = false;
  /** Undefined until the user chooses. */
  private length: number | "all" | undefined;
  /** Undefined while the view follows the latest data. */
  private endMs: number | undefined;

  constructor(private readonly onChange: () => void) {}

  get span(): Span {
    const { extent, length } = this;
    const allMs = Math.max(SHORTEST_MS, extent.end - extent.start);
    const usualMs = this.isLive ? Math.min(Math.max(allMs, 15 * MINUTE_MS), 8 * HOUR_MS) : allMs;
    const end = this.endMs ?? extent.end;
    return {
      start:
        end -
        (length === "all" ? allMs : (length ?? (usualMs > 32 * DAY_MS ? 30 * DAY_MS : usualMs))),
      end,
    };
  }

  get isFollowing(): boolean {
    return this.endMs === undefined;
  }

  get chosenLength(): number | "all" {
    const { start, end } = this.span;
    const isAll = start === this.extent.start && end === this.extent.end;
    return this.length ?? (isAll ? "all" : end - start);
  }

  /** How often a chart is worth drawing again: when it has moved by a pixel. */
  refreshMs(pixels: number): number {
    const { start, end } = this.span;
    if (!this.isLive) return 0;
    return this.isFollowing ? Math.min((end - start) / pixels, 10 * SECOND_MS) : 10 * SECOND_MS;
  }

  takeNews({ extent, timezone, revision, health }: Overview): void {
    if (timezone !== this.clock.timezone) this.clock = new PlantClock(timezone);
    this.extent = extent ?? this.extent;
    this.revision = revision;
    this.isLive = health.source !== "batch";
  }

  setLength(length: number | "all"): void {
    this.length = length;
    if (length === "all") this.endMs = undefined;
    this.onChange();
  }

  /** A span that reaches the latest data follows it from then on. */
  setSpan({ start, end }: Span): void {
    if (!Number.isFinite(end - start)) return;
    const length = Math.round(Math.min(Math.max(end - start, SHORTEST_MS), LONGEST_MS));
    // Some of the data always stays in sight.
    const earliestMs = Math.max(this.extent.start + length / 10, BOUNDS.start + length);
    const endMs = Math.round(Math.max((start + end + length) / 2, earliestMs));
    [this.length, this.endMs] = [length, endMs < this.extent.end ? endMs : undefined];
    this.onChange();
  }

  centreOn(timeMs: number): void {
    const { start, end } = this.span;
    const halfMs = Math.min(end - start, DAY_MS) / 2;
    this.setSpan({ start: timeMs - halfMs, end: timeMs + halfMs });
  }

  move(move: Move): void {
    const { start, end } = this.span;
    const length = end - start;
    if (move === "all") return this.setLength("all");
    if (move === "latest") {
      this.endMs = undefined;
      return this.onChange();
    }
    const keepsEnd = this.isFollowing && this.isLive;
    const shares = {
      earlier: [-1 / 2, -1 / 2],
      later: [1 / 2, 1 / 2],
      in: keepsEnd ? [1 / 2, 0] : [1 / 4, -1 / 4],
      out: [-1 / 2, 1 / 2],
    }[move];
    this.setSpan({ start: start + shares[0] * length, end: end + shares[1] * length });
  }

  choose(choice: { readonly line?: string; readonly find?: string }): void {
    Object.assign(this, choice);
    this.onChange();
  }

  /** What makes no sense in an address is passed over. */
  readAddress(hash: string): void {
    const fields = new URLSearchParams(hash.slice(1));
    const [length, endMs] = ["span", "to"].map((name) =>
      Math.round(Number(fields.get(name) || NaN)),
    );
    const isLength = length >= SHORTEST_MS && length <= LONGEST_MS;
    this.length = fields.get("span") === "all" ? "all" : isLength ? length : undefined;
    this.endMs = endMs > BOUNDS.start && endMs < BOUNDS.end ? endMs : undefined;
    this.line = fields.get("line") ?? "";
    this.find = fields.get("find") ?? "";
  }

  writeAddress(): void {
    const all = { span: this.length, to: this.endMs, line: this.line, find: this.find };
    const pairs = Object.entries(all).map(([name, value = ""]) => [name, String(value)]);
    const fields = new URLSearchParams(pairs.filter(([, value]) => value !== "")).toString();
    history.replaceState(null, "", fields === "" ? location.pathname : `#${fields}`);
  }
}
