import { sum } from "../core/cost/accounting.js";
import { counted, grouped } from "../core/counted.js";
import { UsageError } from "../core/errors.js";
import type { Cost } from "../pipelines/cost.js";
import { withColumns, type ColumnFlags } from "./columns.js";
import { configOf, streamChoicesOf, type ConfigFlags, type StreamFlags } from "./flags.js";
import { aligned } from "./layout.js";
import { openPlant } from "./open-plant.js";
import { printResult, printWarning } from "./terminal.js";

export interface CostFlags extends StreamFlags, ColumnFlags, ConfigFlags {
  readonly source?: readonly string[];
  readonly price: string;
  readonly json?: boolean;
}

const BYTES_PER_GB = 1e9;
const DAYS_PER_YEAR = 365;

export async function cost(path: string, flags: CostFlags): Promise<void> {
  const price = flags.price.trim() === "" ? NaN : Number(flags.price);
  if (!(price >= 0 && price < Infinity)) {
    throw new UsageError("--price is dollars for a GB of shuffle, such as 0.018.");
  }
  const plant = await openPlant(path);
  const options = {
    plant: withColumns(plant, flags),
    sources: flags.source,
    config: configOf(flags),
  };
  const { measureCost } = await import("../pipelines/cost.js");
  const measured = await measureCost({ ...options, ...streamChoicesOf(flags) });

  const unfed = measured.lines.filter(({ kind, naive }) => naive === 0 && kind !== "alert");
  for (const { rule } of unfed.slice(0, 10)) {
    printWarning(
      `the sample has no reading for ${JSON.stringify(rule)}, so its cost is not counted.`,
    );
  }
  const report = reportOf(measured, price, flags.source ? "source" : "made up");
  printResult(flags.json ? JSON.stringify(report, null, 2) : describe(report));
}

interface Figures {
  readonly bytes_per_day: number;
  readonly naive_bytes_per_day: number;
  readonly double_windowing_bytes_per_day: number;
  readonly dollars_per_year: number;
  readonly naive_dollars_per_year: number;
  readonly double_windowing_dollars_per_year: number;
}

export interface Report extends Figures {
  readonly dollars_per_gb: number;
  readonly carrier: string;
  readonly delay_ms: number;
  readonly bytes_per_day_by_charge: Cost["byCharge"];
  readonly sample: { origin: string; seconds: number; readings: number; metrics: number };
  readonly rules: readonly (Figures & { readonly rule: string; readonly kind: string })[];
}

function reportOf(cost: Cost, price: number, origin: string): Report {
  const dollars = (bytes: number): number =>
    Math.round((bytes / BYTES_PER_GB) * DAYS_PER_YEAR * price * 1e4) / 1e4;
  const figures = (bytes: number, naive: number, doubleWindowing: number): Figures => ({
    bytes_per_day: Math.round(bytes),
    naive_bytes_per_day: Math.round(naive),
    double_windowing_bytes_per_day: Math.round(doubleWindowing),
    dollars_per_year: dollars(bytes),
    naive_dollars_per_year: dollars(naive),
    double_windowing_dollars_per_year: dollars(doubleWindowing),
  });
  const { lines, byCharge, measured } = cost;
  const total = (pick: "bytes" | "naive" | "doubleWindowing"): number =>
    sum(lines.map((line) => line[pick]));
  const { start, end, readings, metrics } = measured;
  const rounded = Object.entries(byCharge).map(([kind, bytes]) => [kind, Math.round(bytes)]);
  return {
    ...figures(cost.bytes, total("naive"), total("doubleWindowing")),
    dollars_per_gb: price,
    carrier: cost.carrier,
    delay_ms: cost.delayMs,
    bytes_per_day_by_charge: Object.fromEntries(rounded) as Cost["byCharge"],
    sample: { origin, seconds: (end - start) / 1000, readings, metrics },
    rules: [
      ...lines.map(({ rule, kind, bytes, naive, doubleWindowing }) => {
        return { rule, kind, ...figures(bytes, naive, doubleWindowing) };
      }),
      { rule: "(restart records)", kind: "job", ...figures(cost.bytes - total("bytes"), 0, 0) },
    ],
  };
}

function describe(report: Report): string {
  const cells = (name: string, of: Figures): string[] => [
    name,
    sizeText(of.bytes_per_day),
    moneyText(of.dollars_per_year),
    sizeText(of.double_windowing_bytes_per_day),
    moneyText(of.double_windowing_dollars_per_year),
    sizeText(of.naive_bytes_per_day),
    moneyText(of.naive_dollars_per_year),
  ];
  const rows = [
    ["", "Millrace", "", "double windowing", "", "naive windows", ""],
    ["rule", ...Array<string[]>(3).fill(["a day", "a year"]).flat()],
    ...report.rules.map((rule) => cells(rule.rule, rule)),
    cells("total", report),
  ];

  const { element, write, read, timer } = report.bytes_per_day_by_charge;
  const { origin, seconds, readings, metrics } = report.sample;
  const whence =
    origin === "source" ? "from the source" : "made up at 1 Hz (--source gives real ones)";
  return [
    ...aligned(rows, { numbersFrom: 1 }),
    "",
    `A day: ${sizeText(element)} of elements, ${sizeText(write)} of state writes, ` +
      `${sizeText(read)} of state reads and ${sizeText(timer)} of timers,`,
    `with --carrier ${report.carrier} and --delay ${report.delay_ms / 1000}s.`,
    `Counted over ${grouped(Math.round(seconds))} s of ${counted(readings, "reading")} of ` +
      `${counted(metrics, "metric")}, ${whence}.`,
    `Dollars are estimates, for shuffle alone, at $${report.dollars_per_gb} a GB (--price).`,
  ].join("\n");
}

function sizeText(bytes: number): string {
  const units = ["B", "kB", "MB", "GB", "TB", "PB"];
  const rounded = Number(bytes.toPrecision(3));
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, rounded)) / 3));
  return `${rounded / 1000 ** power} ${units[power]}`;
}

function moneyText(dollars: number): string {
  return dollars.toLocaleString("en-US", { style: "currency", currency: "USD" });
}
