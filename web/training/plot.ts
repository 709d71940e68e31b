import { escapeMarkup } from "../../core/markup.js";
import type { Axis } from "../axis.js";

const MARGIN = { left: 68, right: 24, top: 12, bottom: 46 };

export type Point = readonly [x: number, y: number];

/** One chart as inline SVG. The page's style sheet draws each class. */
export class Plot {
  private readonly marks: string[] = [];

  constructor(
    private readonly size: { readonly width: number; readonly height: number },
    private readonly across: Axis,
    private readonly up: Axis,
  ) {}

  line(points: readonly Point[], className: string): this {
    const path = points.map(([x, y]) => `${this.x(x)},${this.y(y)}`).join(" ");
    this.marks.push(`<polyline class="${className}" points="${path}"/>`);
    return this;
  }

  dots(points: readonly Point[], className: string): this {
    const radius = points.length > 300 ? 1.8 : 3;
    const circles = points.map(
      ([x, y]) => `<circle cx="${this.x(x)}" cy="${this.y(y)}" r="${radius}"/>`,
    );
    this.marks.push(`<g class="${className}">${circles.join("")}</g>`);
    return this;
  }

  /** Shades all from `x` on. */
  shade(x: number): this {
    const { across, up } = this;
    const corners = [up.low, up.high].map((y) => [x, y] as const);
    return this.line([...corners, [across.high, up.high], [across.high, up.low]], "shade");
  }

  svg(label: string): string {
    const { across, up } = this;
    const { width, height } = this.size;
    const [left, right] = [this.x(across.low), this.x(across.high)];
    const [bottom, top] = [this.y(up.low), this.y(up.high)];
    const text = (attributes: string, content: string): string =>
      `<text ${attributes}>${escapeMarkup(content)}</text>`;
    const centred = 'text-anchor="middle"';
    return [
      `<svg viewBox="0 0 ${width} ${height}" width="${width}" role="img" aria-label="${escapeMarkup(label)}">`,
      ...across.ticks.flatMap(([at, name]) => [
        `<path class="grid" d="M${this.x(at)} ${top}V${bottom}"/>`,
        text(`x="${this.x(at)}" y="${bottom + 17}" ${centred}`, name),
      ]),
      ...up.ticks.flatMap(([at, name]) => [
        `<path class="grid" d="M${left} ${this.y(at)}H${right}"/>`,
        text(`x="${left - 7}" y="${this.y(at)}" dy="4" text-anchor="end"`, name),
      ]),
      text(`x="${(left + right) / 2}" y="${height - 6}" ${centred}`, across.title),
      text(`transform="translate(13 ${(top + bottom) / 2}) rotate(-90)" ${centred}`, up.title),
      ...this.marks,
      "</svg>",
    ].join("\n");
  }

  private x(value: number): number {
    return placed(value, this.across, MARGIN.left, this.size.width - MARGIN.right);
  }

  private y(value: number): number {
    return placed(value, this.up, this.size.height - MARGIN.bottom, MARGIN.top);
  }
}

function placed(value: number, { low, high }: Axis, from: number, to: number): number {
  return Math.round(10 * (from + ((value - low) / (high - low)) * (to - from))) / 10;
}
