import { sha256Of } from "../../core/digest.js";
import { overlap, utcDay, type Span } from "../../core/time.js";

/** All that the name of a segment says. Its entries lie in (start, end], and in one UTC day. */
export interface Segment extends Span {
  /** The least and the greatest `metricKey` of its metrics. */
  readonly firstKey: string;
  readonly lastKey: string;
  /** How many readings and gaps it holds. */
  readonly entries: number;
  /** Shared by segments that were written together. Among them no entry repeats. */
  readonly group: string;
  /** Of the file's bytes. It makes writing idempotent, and shows damage that deflate does not. */
  readonly digest: string;
}

const KEY_DIGITS = 8;
export const GROUP_DIGITS = 12;
export const DIGEST_DIGITS = 16;

const NAME =
  /^(-?\d+)_(-?\d+)-([0-9a-f]{8})_([0-9a-f]{8})-(\d+)-([0-9a-f]{12})-([0-9a-f]{16})\.avro$/;

export function segmentName(segment: Segment): string {
  const { start, end, firstKey, lastKey, entries, group, digest } = segment;
  return `${start}_${end}-${firstKey}_${lastKey}-${entries}-${group}-${digest}.avro`;
}

export function segmentNamed(name: string): Segment | undefined {
  const match = NAME.exec(name);
  if (!match) return undefined;
  const [, start, end, firstKey, lastKey, entries, group, digest] = match;
  return { start: +start, end: +end, firstKey, lastKey, entries: +entries, group, digest };
}

export function dayOf({ end }: Segment): string {
  return utcDay(end);
}

/** The order of metrics in a group. It is a hash, since a plant's ids may all begin alike. */
export function metricKey(metricId: string): string {
  return sha256Of(metricId, KEY_DIGITS);
}

export function coversKey({ firstKey, lastKey }: Segment, key: string): boolean {
  return firstKey <= key && key <= lastKey;
}

/** False if the names show that two segments have no entry in common. */
export function mayShare(a: Segment, b: Segment): boolean {
  return overlap(a, b) && a.firstKey <= b.lastKey && b.firstKey <= a.lastKey;
}
