import { grouped } from "../core/counted.js";
import { UsageError } from "../core/errors.js";
import { quote } from "../core/fault.js";
import { isRowNumber } from "../core/init/counters.js";
import type { Survey } from "../core/init/findings.js";
import { Profile } from "../core/init/profile.js";
import { LIMITS } from "../core/plant/limits.js";
import type { RejectedRow } from "../core/rows.js";
import { rejectionsOf, type Summary } from "../core/summary.js";
import { Tally } from "../core/tally.js";
import { MINUTE_MS } from "../core/time.js";
import type { TimeSettings } from "../core/timestamp.js";
import { schemeOf } from "../io/modes.js";
import { listFiles } from "../io/read/list.js";
import { readSplit } from "../io/read/read.js";
import { SplitProgress, planReading } from "../io/read/split-progress.js";
import { planSplits } from "../io/read/split.js";
import { unitsIn } from "../io/read/units.js";

export interface FileSurvey extends Survey, Pick<Summary, "rejections"> {}

/** What a historian writes where a sensor gave no value. Such a column is a metric all the same. */
const STATUS_WORD =
  /^"\s*(?:bad|uncertain|i\/o|no data|no sample|no result|shutdown|pt created|comm|scan off|calc|conf|intf|out of|over|under|invalid|err|fail|timeout|unit down|not conn|[-+]?inf|nan|null|none|#|n\/?a\b|[-?*]+\s*")/i;

/**
 * Reads files from end to end, and keeps a profile of each metric. Where it learns of a setting
 * that reads them better, it reads them again, so that the result is what a run will see.
 */
export async function surveyFiles(
  sources: readonly string[],
  given: TimeSettings,
): Promise<FileSurvey> {
  const foreign = sources.find((uri) => schemeOf(uri) !== "file");
  if (foreign !== undefined) {
    const kind = schemeOf(foreign);
    throw new UsageError(`init reads files, not ${kind}. Export a day of readings, and give that.`);
  }
  const paths = new Set<string>();
  for (const uri of sources) for (const path of await listFiles(uri, () => false)) paths.add(path);

  const first = await new Pass(given).read(paths);
  const leftOut = first.columnsToLeaveOut();
  const { columns, repeatedHour } = given.spelling;
  const meetsRepeats = first.tally.table("rejections").has("repeated local time") && !repeatedHour;
  const ignore = [...(columns?.ignore ?? []), ...leftOut.keys()];
  const spelling = {
    ...given.spelling,
    ...(leftOut.size > 0 && { columns: { ...columns, ignore } }),
    ...(meetsRepeats && { repeatedHour: "file_order" as const }),
  };
  const settings = { timezone: given.timezone, spelling };
  const last = leftOut.size > 0 || meetsRepeats ? await new Pass(settings).read(paths) : first;

  return {
    ...settings,
    profiles: [...last.profiles.values()],
    units: last.units,
    leftOut,
    rejections: rejectionsOf(last.tally),
  };
}

class Pass {
  readonly profiles = new Map<string, Profile>();
  readonly units = new Map<string, string>();
  readonly tally = new Tally();
  private readonly wideColumns = new Set<string>();
  /** The first text that each metric had for a value. Both are quoted, as a reason has them. */
  private readonly texts = new Map<string, string>();

  constructor(private readonly settings: TimeSettings) {}

  async read(paths: Iterable<string>): Promise<this> {
    const settings = { ...this.settings, metrics: [], maxAgeMs: MINUTE_MS };
    const splits = [];
    for (const path of paths) splits.push(...(await planSplits(path, settings)));
    planReading(splits);
    for (const split of splits) {
      const { layout } = split;
      if (layout.format === "csv" && layout.value === undefined) {
        for (const name of layout.header) this.wideColumns.add(name.normalize("NFC"));
        for (const [name, unit] of unitsIn(layout)) this.units.set(name, unit);
      }
      const progress = new SplitProgress(split);
      for await (const batch of readSplit(split, settings)) {
        progress.note(batch);
        for (const chunk of batch.chunks) this.profileOf(chunk.metricId, chunk.name).add(chunk);
        this.tally.countRows({ kind: "rejected", rows: batch.rejected });
        for (const row of batch.rejected) this.noteText(row);
      }
      progress.finish();
    }
    return this;
  }

  /** The columns of wide files that are no metrics, each with the reason. */
  columnsToLeaveOut(): Map<string, string> {
    const reasons = new Map<string, string>();
    const profiles = [...this.profiles.values()];
    for (const profile of profiles) {
      const { name, readings } = profile;
      if (!this.wideColumns.has(name) || name.length > LIMITS.nameLength) continue;
      const text = readings === 0 ? this.texts.get(quote(name)) : undefined;
      if (text && !STATUS_WORD.test(text)) reasons.set(name, `it holds text, such as ${text}`);
      else if (isRowNumber(profile)) reasons.set(name, "it numbers the rows");
    }
    const leavesSome = profiles.some(({ name, readings }) => readings > 0 && !reasons.has(name));
    return leavesSome ? reasons : new Map<string, string>();
  }

  private profileOf(id: string, name: string): Profile {
    let profile = this.profiles.get(id);
    if (profile) return profile;
    if (this.profiles.size === LIMITS.metrics) {
      throw new UsageError(
        `The files name over ${grouped(LIMITS.metrics)} metrics, more than a plant may. ` +
          "Check that the right column names them, with --metric-column.",
      );
    }
    this.profiles.set(id, (profile = new Profile(id, name || id)));
    return profile;
  }

  private noteText(row: RejectedRow): void {
    const [, text, name] =
      /^not a number: ("(?:[^"\\]|\\.)*"), for (".*")$/s.exec(row.reason) ?? [];
    if (text && !this.texts.has(name)) this.texts.set(name, text);
  }
}
