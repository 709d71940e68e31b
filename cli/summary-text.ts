import { counted, grouped } from "../core/counted.js";
import { VERDICTS } from "../core/kernels/lab-join.js";
import { OUTPUTS, type Output } from "../core/plan/spec.js";
import type { Plant } from "../core/plant/plant.js";
import { rejectionText, type Summary } from "../core/summary.js";
import { listed } from "./layout.js";

export function timeText(timeMs: number): string {
  return new Date(timeMs).toISOString().slice(0, 19).replace("T", " ");
}

export function describeInput({
  read,
  metrics,
  sources,
  first_ts: first,
  last_ts: last,
}: Pick<Summary, "read" | "metrics" | "sources" | "first_ts" | "last_ts">): string {
  const during =
    first === null || last === null ? "" : `, ${timeText(first)} to ${timeText(last)} UTC`;
  const what = `${counted(read, "value")} of ${counted(metrics, "metric")}`;
  return `Read ${what} from ${counted(sources, "source")}${during}`;
}

/** What a run found, in a few lines. */
export function describeRun(summary: Summary, sinks: readonly string[]): string {
  const { rows } = summary;
  const conflicts = summary.conflicts > 0 ? ` (${counted(summary.conflicts, "conflict")})` : "";
  return [
    `${describeInput(summary)}:`,
    `  ${counted(summary.readings, "reading")}, ${counted(summary.duplicates, "duplicate")}` +
      `${conflicts}, ${grouped(summary.late)} late, ${grouped(summary.rejected)} rejected`,
    `Wrote to ${sinks.join(", ")}:`,
    `  ${counted(rows.metrics, "metric row")}, ${counted(rows.rollups, "rollup")},` +
      ` ${counted(rows.states, "state change")}, ${counted(rows.alerts, "alert row")}`,
    ...(summary.forwarded ? [`  ${counted(summary.forwarded, "value")} forwarded`] : []),
    ...listed(summary.firings, ({ alert, count }) => `${alert} fired ${counted(count, "time")}`),
    ...listed(summary.delivery?.channels ?? [], ({ name, sent, ...others }) => {
      const counts = Object.entries(others).filter(
        ([what, count]) => what !== "retried" && count > 0,
      );
      const rest = counts.map(([what, count]) => `, ${grouped(count)} ${what}`);
      return `${name} was sent ${counted(sent, "message")}${rest.join("")}`;
    }),
    ...listed(summary.predictions, ({ name, scored, skipped, failed }) => {
      const failures = failed > 0 ? `, ${grouped(failed)} failed` : "";
      return `${name} scored ${counted(scored, "step")}, ${grouped(skipped)} skipped${failures}`;
    }),
    ...listed(summary.monitors ?? [], (monitor) => {
      const others = VERDICTS.filter((verdict) => verdict !== "joined" && monitor[verdict] > 0);
      return [
        `${monitor.name} met ${counted(monitor.joined, "lab result")}`,
        ...others.map((verdict) => `${grouped(monitor[verdict])} ${verdict.replace("_", " ")}`),
      ].join(", ");
    }),
  ].join("\n");
}

const RULES_OF: Record<(typeof OUTPUTS)[number], (plant: Plant) => readonly unknown[]> = {
  calculated: (plant) => plant.calculated,
  rollups: (plant) => plant.rollups.windowsMs,
  states: (plant) => plant.detectors,
  alerts: (plant) => plant.alerts,
  predictions: (plant) => plant.predictions,
};

/** Says why a run wrote nothing, if the plant has no rule of any kind that was asked for. */
export function idleWarnings(plant: Plant, only: readonly Output[] | undefined): string[] {
  const asked: readonly Output[] = only ?? OUTPUTS;
  if (asked.some((output) => output === "readings" || RULES_OF[output](plant).length > 0))
    return [];
  return [
    only
      ? `--only asks for ${only.join(", ")}, and the plant file has no such section.`
      : "the plant file has no rules. Add one, such as: rollups: { windows: [1m] }",
  ];
}

export function warningsOf({
  late = 0,
  rejected,
  rejections,
  missing = [],
  predictions = [],
  delivery,
  silent = [],
}: Pick<Summary, "rejected" | "rejections"> &
  Partial<Pick<Summary, "late" | "missing" | "predictions" | "delivery" | "silent">>): string[] {
  const causes = listed(rejections, rejectionText);
  const absent = listed(missing, ({ metric, nearest }) => {
    const hint = nearest === undefined ? "" : `. Did you mean ${JSON.stringify(nearest)}?`;
    return `${JSON.stringify(metric)}${hint}`;
  });
  const idle = listed(silent, ({ kind, name, cause }) => `${kind} ${name}: ${cause}`);
  if (silent.some(({ kind }) => kind !== "alert" && kind !== "rollups")) {
    idle.push("  `millrace explain` shows the steps at any one time.");
  }
  const absorbed = listed(
    predictions.filter(({ warning }) => warning !== undefined),
    ({ name, warning }) => `${name}: ${warning}`,
  );
  const undelivered = listed(
    delivery?.channels.filter((one) => one.failed + one.unconfirmed + one.waiting > 0) ?? [],
    ({ name, failed, unconfirmed, waiting }) =>
      `${name}: ${grouped(failed + unconfirmed)} given up, ${grouped(waiting)} left for the next start`,
  );
  const old = delivery?.too_old
    ? [`  ${counted(delivery.too_old, "firing")} had ended more than too_old ago.`]
    : [];
  const remedy =
    late > 0
      ? ["  no rule saw them. They are in the sink's late rows, for `millrace recover`."]
      : [];
  return [
    [`${counted(rejected, "value")} rejected:`, ...causes],
    [`${counted(late, "reading")} came behind the watermark, or too far ahead of it:`, ...remedy],
    ["the input has no reading of these metrics, which rules read:", ...absent],
    [`${counted(silent.length, "rule")} gave no rows:`, ...idle],
    ["some models failed, and the outputs went on without them:", ...absorbed],
    ["some alerts were not sent. `millrace notify log` says why:", ...undelivered],
    ["the stream came to some alerts too late to send them:", ...old],
  ]
    .filter((lines) => lines.length > 1)
    .map((lines) => lines.join("\n"));
}
