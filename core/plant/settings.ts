import type * as z from "zod/mini";
import { formatDuration } from "../duration.js";
import { DAY_MS, MINUTE_MS, SECOND_MS } from "../time.js";
import { isWindowSize } from "../windows.js";
import { withoutAbsent } from "../without-absent.js";
import { flawOfZone, normalZone } from "../zone-name.js";
import type { Place } from "./place.js";
import { COLUMN_ROLES, type ColumnNames, type Plant, type RollupRule } from "./plant.js";
import { validate } from "./schema-types.js";
import { SETTINGS } from "./schema.js";

export type Settings = Pick<
  Plant,
  "timezone" | "maxAgeMs" | "latenessMs" | "maxLeadMs" | "spelling" | "rollups"
>;

type Setting<Key extends keyof typeof SETTINGS> = z.output<(typeof SETTINGS)[Key]> | undefined;

/** A wrong setting is reported and takes its default, so that the rest can still be checked. */
export function readSettings(root: Place): Settings {
  const read = <Key extends keyof typeof SETTINGS>(key: Key): Setting<Key> =>
    validate<unknown>(SETTINGS[key], root.at(key)) as Setting<Key>;
  read("$schema");
  return {
    timezone: checkedZone(read("timezone") ?? "UTC", root.at("timezone")),
    maxAgeMs: read("max_age") ?? MINUTE_MS,
    latenessMs: read("lateness") ?? 30 * SECOND_MS,
    maxLeadMs: read("max_lead") ?? DAY_MS,
    spelling: withoutAbsent({
      qualityCodes: read("quality_codes"),
      dateOrder: read("date_order"),
      repeatedHour: read("repeated_hour"),
      decimalMark: read("decimal_mark"),
      columns: columnNames(read("columns")),
    }),
    rollups: checkedRollups(read("rollups"), root.at("rollups")),
  };
}

function columnNames(columns: Setting<"columns">): ColumnNames | undefined {
  if (!columns) return undefined;
  const roles = COLUMN_ROLES.map((role) => [role, columns[role]?.toString()] as const);
  return withoutAbsent({ ...Object.fromEntries(roles), ignore: columns.ignore?.map(String) });
}

function checkedZone(name: string, place: Place): string {
  const flaw = flawOfZone(name);
  if (flaw !== undefined) place.error(flaw);
  return normalZone(name);
}

function checkedRollups(rollups: Setting<"rollups">, place: Place): RollupRule {
  const windowsMs = rollups?.windows ?? [];
  windowsMs.forEach((sizeMs, index) => {
    if (isWindowSize(sizeMs)) return;
    const message = `a window divides a day or is whole days, and ${formatDuration(sizeMs)} is neither. Choose one such as 10s, 5m, 8h or 7d.`;
    place.at("windows").at(index).error(message);
  });
  return {
    windowsMs: [...new Set(windowsMs)].sort((a, b) => a - b),
    offsetMs: rollups?.offset ?? 0,
  };
}
