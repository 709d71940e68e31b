import { counted, grouped } from "../core/counted.js";
import type { Difference, Recovery } from "../core/recovery/outcome.js";
import { indented, withMore } from "./layout.js";
import { timeText } from "./summary-text.js";

const SIGNS = { added: "+", changed: "~", removed: "-" };

/** What a recovery changed, sink by sink. */
export function describeRecovery(recovery: Recovery): string {
  const { dryRun, read, sinks, writtenMs, isUnfinished } = recovery;
  const lines = read > 0 ? [`Read ${counted(read, "late value")}.`] : [];
  for (const { prediction, spans } of recovery.missed ?? []) {
    const [first, last] = [timeText(spans[0].start + 1), timeText(spans.at(-1)!.end)];
    const stretches = spans.length > 1 ? `, in ${grouped(spans.length)} stretches` : "";
    lines.push(`${prediction} missed steps from ${first} to ${last} UTC${stretches}.`);
  }
  for (const { uri, differences, retiredLate } of sinks) {
    if (differences.length === 0)
      lines.push(`${uri}: nothing ${dryRun ? "would change" : "changed"}.`);
    else
      lines.push(
        `${dryRun ? "Would change" : "Changed"} in ${uri}:`,
        ...differences.flatMap(describe),
      );
    if (retiredLate > 0) lines.push(`  ${counted(retiredLate, "late row")} moved to the archive`);
  }
  if (writtenMs === -Infinity) lines.push("The stream on this archive has written no rows yet.");
  else if (writtenMs !== undefined)
    lines.push(`Rows after ${timeText(writtenMs)} UTC are left to the stream.`);
  if (isUnfinished) lines.push("Some rows are still owed. The next recovery goes on with them.");
  return lines.join("\n");
}

function describe({ kind, added, changed, removed, span, examples }: Difference): string[] {
  const counts = `${grouped(added)} added, ${grouped(changed)} changed, ${grouped(removed)} removed`;
  const during = span ? `, ${timeText(span.start + 1)} to ${timeText(span.end)} UTC` : "";
  const listed = examples.map(({ change, row }) => {
    const what =
      "alert" in row ? `${row.alert} ${row.status}` : `${row.detector}: ${row.from} → ${row.to}`;
    return `${SIGNS[change]} ${timeText(row.ts)} ${what}`;
  });
  const rows = listed.length > 0 ? withMore(listed, added + changed + removed) : [];
  return indented([`${kind}: ${counts}${during}`, ...indented(rows)]);
}

export function warningsOfRecovery(
  { rejected, troubles, usedOtherRules }: Recovery,
  plant: string,
): string[] {
  const warnings = troubles
    .filter(({ isGone }) => isGone)
    .map(({ prediction, message }) => {
      return `${prediction}: the model of that time is gone, so its old rows stay, and those that depend on it. ${message}`;
    });
  if (rejected > 0)
    warnings.push(`${counted(rejected, "value")} rejected. The rejected rows say why.`);
  if (usedOtherRules) {
    warnings.push(
      `the rules of that time were used, which are not those in ${plant}. ` +
        "To apply today's, backfill with --from and --to.",
    );
  }
  return warnings;
}
