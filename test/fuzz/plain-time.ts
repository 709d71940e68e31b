import { DateTime } from "luxon";

const EPOCH = /^([1-9]\d*)(?:\.(\d+))?$/;
const ISO =
  /^([1-8]\d{3}-\d\d-\d\d)[T ]((?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,3})?)(?:(?<=\.\d{3})\d{0,9})?(Z|[+-](?:[01]\d|2[0-3]):?[0-5]\d)?$/;
const END_OF_9999_MS = 253_402_300_800_000n;

/**
 * An epoch number by BigInt, or an ISO 8601 time by Luxon. NaN if it must be refused, and
 * undefined if it has some other spelling.
 */
export function plainTimeMs(text: string, zone: string): number | undefined {
  const epoch = EPOCH.exec(text);
  if (epoch) {
    const [, whole, fraction = ""] = epoch;
    const perSecond = 1000n ** BigInt([11, 14, 17].filter((most) => whole.length > most).length);
    const ms = (BigInt(whole + fraction) * 1000n) / (perSecond * 10n ** BigInt(fraction.length));
    return ms < END_OF_9999_MS ? Number(ms) : NaN;
  }
  const iso = ISO.exec(text);
  if (!iso) return undefined;
  const [, date, time, offset] = iso;
  const wall = DateTime.fromISO(`${date}T${time}${offset ?? ""}`, { zone: "utc" });
  if (!wall.isValid || offset || zone === "UTC") return wall.toMillis();
  const local = wall.setZone(zone, { keepLocalTime: true });
  const shownOnce = local.hour === wall.hour && local.getPossibleOffsets().length === 1;
  return shownOnce ? local.toMillis() : NaN;
}
