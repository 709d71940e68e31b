import { formatDuration } from "../duration.js";
import { printName } from "../formula/print.js";
import { LIMITS } from "../plant/limits.js";
import { MINUTE_MS, SECOND_MS } from "../time.js";
import type { Finding } from "./findings.js";
import { roundUp } from "./pace.js";
import { comment, shortNumber, yamlFormula, yamlText } from "./spelling.js";

/** Names of metrics that show whether a machine runs, the surest first. */
const DRIVE_WORDS = [
  /speed|rpm|running|drehzahl|geschwindigkeit/i,
  /flow|throughput|durchfluss|feed/i,
  /current|amps|power|leistung|strom|load/i,
];

/** Under this share of its usual high, a drive stands still. */
const STOPPED_SHARE = 0.1;
const LONG_STOP_MS = 15 * MINUTE_MS;

/** The metric that the examples read: one that varies, and if possible one that shows stops. */
export function exampleMetric(findings: readonly Finding[]): Finding | undefined {
  const merit = (finding: Finding): number => {
    const { profile, counter, isDead } = finding;
    if (isDead) return 0;
    if (!(profile.min < profile.max) || counter) return 1;
    const word = DRIVE_WORDS.findIndex((words) => words.test(profile.name));
    const named = word < 0 ? 0 : DRIVE_WORDS.length - word;
    const complete = profile.readings / (profile.readings + profile.gaps);
    return 2 + complete + named + (stopLimitOf(finding) === undefined ? 0 : DRIVE_WORDS.length);
  };
  // Of equals the first by name, so that the order of a file's columns changes no rule.
  return findings
    .map((finding) => ({ finding, name: finding.profile.name, merit: merit(finding) }))
    .sort((a, b) => b.merit - a.merit || (a.name < b.name ? -1 : 1))
    .at(0)?.finding;
}

/** Set only if the name is a drive's and the data has stops, so that no downtime is made up. */
function stopLimitOf({ profile: { name, values } }: Finding): number | undefined {
  const limit = Number((STOPPED_SHARE * values.quantile(0.95)).toPrecision(1));
  const isDrive = DRIVE_WORDS.some((words) => words.test(name));
  return isDrive && limit > 0 && values.quantile(0.02) > -limit && values.shareBelow(limit) > 0
    ? limit
    : undefined;
}

/** One rule of each kind. Those that need a model or an address stand in comments. */
export function exampleLines(finding: Finding, takenNames: readonly string[]): string[] {
  const { profile, pace } = finding;
  const name = printName(profile.name);
  const paceMs = Math.max(pace?.usualMs ?? 0, SECOND_MS);
  const paces = (count: number): string => formatDuration(roundUp(count * paceMs));
  const level = (share: number): number => shortNumber(profile.values.quantile(share) || 0);
  const stopLimit = stopLimitOf(finding);
  const [state, otherwise] = stopLimit === undefined ? ["low", "normal"] : ["stopped", "running"];
  const forMs = roundUp(Math.max(LONG_STOP_MS, 2 * paceMs));
  const taken = new Set(takenNames.map((one) => one.toLowerCase()));
  const fresh = (suffix: string): string => yamlText(freshName(profile.name, suffix, taken));
  return [
    comment("The rules below are examples. Their thresholds come from the data: put in your own."),
    "",
    comment("A new metric from a formula, such as (a + b) / 2."),
    "calculated:",
    `  - name: ${fresh("smooth")}`,
    `    formula: ${yamlFormula(`mean_over(${name}, ${paces(10)})`)}`,
    "",
    comment(
      "A line's state: the first rule that is true names it. The report counts a state named",
    ),
    comment("stopped, down, idle or off as downtime."),
    "states:",
    "  - name: line",
    "    rules:",
    `      - state: ${state}`,
    `        when: ${yamlFormula(`${name} < ${stopLimit ?? level(0.05)}`)}`,
    `    otherwise: ${otherwise}`,
    `    debounce: ${paces(2)} ${comment("a change counts once it has lasted this long")}`,
    "",
    "alerts:",
    `  - name: ${stopLimit === undefined ? "long_low" : "long_stop"}`,
    "    detector: line",
    `    state: ${state}`,
    `    for: ${formatDuration(forMs)}`,
    `    # notify: [supervisors] ${comment("a live stream then tells this channel")}`,
    "  - name: too_high",
    `    when: ${yamlFormula(`${name} > ${level(0.99)}`)}`,
    `    for: ${paces(3)}`,
    "",
    "# channels:",
    "#   supervisors: { email: [shift@example.com] }",
    "",
    comment("A model's output as a metric. `millrace train` fits one to lab results."),
    "# predictions:",
    `#   - name: ${fresh("predicted")}`,
    `#     inputs: [${yamlText(profile.name)}]`,
    ...windowLines(paceMs),
    "#     model: { file: model.pmml }",
  ];
}

function windowLines(paceMs: number): string[] {
  const stepMs = Math.min(roundUp(paceMs), LIMITS.durationMs / 10);
  const durations = { window: 10 * stepMs, resolution: stepMs, step: stepMs };
  return Object.entries(durations).map(([key, ms]) => `#     ${key}: ${formatDuration(ms)}`);
}

/** A wide file's column would match a name that differs only in case, so `taken` is in lower case. */
function freshName(base: string, suffix: string, taken: ReadonlySet<string>): string {
  const words = base.replace(/\s*[[(].*/s, "").match(/[\p{L}\p{N}]+/gu) ?? [];
  const stem = [
    ...[...words.join("_")].slice(0, 60),
    ...(words.length > 0 ? "_" : ""),
    suffix,
  ].join("");
  let name = stem;
  for (let count = 2; taken.has(name.toLowerCase()); count++) name = `${stem}_${count}`;
  return name;
}
