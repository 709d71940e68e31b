import { counted } from "../core/counted.js";
import { formatDuration } from "../core/duration.js";
import { UsageError } from "../core/errors.js";
import type { Mismatch } from "../core/rule-tests/compare.js";
import { NO_POINTS, spellTime, type Clock } from "../core/rule-tests/notation.js";
import { NULL_STATISTIC, type Subject } from "../core/rule-tests/rule-test.js";
import { loadRuleTests, runRuleTest, type RuleSuite } from "../pipelines/rule-tests.js";
import { aligned, indented } from "./layout.js";
import { EXIT, printError, printResult } from "./terminal.js";

export interface TestFlags {
  readonly match?: string;
}

const MAX_DIFFERENCES = 10;
const MAX_ROWS_SHOWN = 20;

export async function testRules(paths: readonly string[], { match }: TestFlags): Promise<void> {
  const suites = await loadAll(paths);
  new Set(suites.flatMap(({ warnings }) => warnings)).forEach((warning) => printError(warning));
  const chosen = suites.flatMap(({ path, plant, tests }) =>
    tests
      .filter(({ name }) => name.toLowerCase().includes(match?.toLowerCase() ?? ""))
      .map((test) => ({ path, plant, test })),
  );
  if (chosen.length === 0) {
    throw new UsageError(`No test's name holds ${JSON.stringify(match)}. Shorten --match.`);
  }
  let failed = 0;
  for (const { path, plant, test } of chosen) {
    const { mismatches, errors } = await runRuleTest(plant, test);
    const causes = [...errors, ...mismatches.flatMap((one) => describe(one, test.clock))];
    if (causes.length > 0) failed++;
    printResult(
      causes.length > 0 ? `FAIL  ${test.name} (${path}:${test.line})` : `ok    ${test.name}`,
    );
    for (const line of causes) printResult(`      ${line}`);
  }
  printResult(`${chosen.length - failed} passed, ${failed} failed`);
  if (failed > 0) process.exitCode = EXIT.failed;
}

/** No test runs until every file is right, and each file's mistakes are told at once. */
async function loadAll(paths: readonly string[]): Promise<RuleSuite[]> {
  const [suites, mistakes] = [[] as RuleSuite[], new Set<string>()];
  for (const path of new Set(paths)) {
    try {
      suites.push(await loadRuleTests(path));
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      mistakes.add(error.message);
    }
  }
  if (mistakes.size > 0) throw new UsageError([...mistakes].join("\n"));
  return suites;
}

function describe({ subject, differences, actual }: Mismatch, clock: Clock): string[] {
  const table = [
    ["time", "expected", "got"],
    ...differences
      .slice(0, MAX_DIFFERENCES)
      .map(({ ts, expected, actual: got }) => [spellTime(ts, clock), cell(expected), cell(got)]),
  ];

  const hidden = differences.length - MAX_DIFFERENCES;
  const words = actual
    .slice(0, MAX_ROWS_SHOWN)
    .map(({ ts, value }) => `${cell(value)}@${spellTime(ts, clock)}`);
  const rest = actual.length > words.length ? ` … (${counted(actual.length, "row")})` : "";
  return [
    `${titleOf(subject)}:`,
    ...indented(aligned(table, { gap: 3 })),
    ...(hidden > 0 ? [`  and ${counted(hidden, "more difference")}`] : []),
    `  all its rows: ${words.join(" ") || NO_POINTS}${rest}`,
  ];
}

function titleOf(subject: Subject): string {
  if (subject.kind !== "rollup") return `${subject.kind} ${subject.name}`;
  return `${formatDuration(subject.windowMs)} ${subject.statistic} of ${subject.name}`;
}

/** Twelve digits hide the noise of arithmetic, and still show any difference that counts. */
function cell(value: number | string | undefined): string {
  if (typeof value !== "number") return value ?? "no row";
  return Number.isNaN(value) ? NULL_STATISTIC : String(Number(value.toPrecision(12)));
}
