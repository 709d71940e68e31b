import { sha256Of } from "../../core/digest.js";
import { uuidToBytes } from "../../core/metric-id.js";
import type { MetricRow, ReadingRow, RowBatch, RowKind, RowsByKind } from "../../core/rows.js";
import type { Message } from "../feed.js";
import { METRIQUITA } from "../../core/metriquita-layout.js";
import { LF } from "../read/text.js";
import { sourceTime } from "../write/columns.js";
import { labelledLines } from "../write/json-lines.js";
import type { Row } from "../write/kinds.js";

export interface Outgoing {
  readonly data: Buffer;
  readonly attributes: Record<string, string>;
}

interface Identity<R = Row> {
  /** What rows that mean the same share. Only the first part may be a user's text. */
  keyOf(row: R): string;
  /** Undefined for a row with no time of its own. */
  timeOf(row: R): number | undefined;
}

const READING: Identity<ReadingRow> = {
  keyOf: (row) => `${row.metric_id}/${row.ts}`,
  timeOf: (row) => row.ts,
};

const IDENTITIES: { readonly [K in RowKind]: Identity<RowsByKind[K]> } = {
  metrics: READING,
  readings: READING,
  late: READING,
  rollups: { keyOf: (row) => `${row.metric_id}/${row.start}/${row.end}`, timeOf: (row) => row.end },
  states: { keyOf: (row) => `${row.detector}/${row.ts}`, timeOf: (row) => row.ts },
  alerts: { keyOf: (row) => `${row.alert}/${row.since}/${row.status}`, timeOf: (row) => row.ts },
  forecasts: { keyOf: (row) => `${row.metric}/${row.ts}`, timeOf: (row) => row.ts },
  rejected: {
    keyOf: (row) => sha256Of(JSON.stringify([row.source, row.line, row.reason, row.text])),
    timeOf: () => undefined,
  },
};

export const KINDS = Object.keys(IDENTITIES);
const READING_KINDS = new Set(["metrics", "readings", "late"]);

const ORIGIN_CHARS = 12;
const MAX_ATTRIBUTE_BYTES = 1024;
const ROWS_AT_ONCE = 1000;
export const METRIQUITAS_PER_MESSAGE = 4096;

/** The `origin` attribute of a run's messages. */
export function originOf(runId: string): string {
  return sha256Of(runId, ORIGIN_CHARS);
}

/**
 * Whether a source passes over a message: a row that is no reading, or one of its own run's. If it
 * rejected them, a job whose rows come back to it would reject its rejections for ever.
 */
export function isForOthers(attributes: Outgoing["attributes"], origin: string): boolean {
  const { kind, key } = attributes;
  if (attributes.origin === origin) return true;
  return KINDS.includes(kind) && !READING_KINDS.has(kind) && (key ?? "").startsWith(`${kind}/`);
}

/** A received message, whose attributes go before its source's defaults. */
export function incoming(
  body: Uint8Array,
  attributes: Outgoing["attributes"],
  { source, ts, encoding }: Pick<Message, "source" | "ts" | "encoding">,
): Message {
  const named = attributes.encoding?.toLowerCase();
  return {
    body,
    source,
    metric: attributes.metric,
    ts: attributes.ts ?? ts,
    ...(attributes.ts !== undefined && typeof ts === "number" && { publishedMs: ts }),
    encoding: named === "json" || named === "metriquita" ? named : encoding,
  };
}

/** The messages for a batch of rows, made as they are asked for. */
export function* messagesOf(
  batch: RowBatch,
  encoding: Message["encoding"],
  origin: string,
  deleted = false,
): Generator<Outgoing, void> {
  const packs = batch.kind === "metrics" || batch.kind === "readings";
  const messages =
    packs && !deleted && encoding === "metriquita"
      ? packed(batch.kind, batch.rows)
      : oneForEach(batch, deleted);
  for (const message of messages) {
    message.attributes.origin = origin;
    if (deleted) message.attributes.deleted = "true";
    yield message;
  }
}

function* oneForEach({ kind, rows }: RowBatch, deleted: boolean): Generator<Outgoing, void> {
  const identity: Identity = IDENTITIES[kind];
  const linesOf = labelledLines(kind, deleted);
  for (let at = 0; at < rows.length; at += ROWS_AT_ONCE) {
    const slice = rows.slice(at, at + ROWS_AT_ONCE);
    const lines = linesOf(slice);
    let start = 0;
    for (const row of slice) {
      const end = lines.indexOf(LF, start);
      let key = `${kind}/${identity.keyOf(row)}`;
      if (Buffer.byteLength(key) > MAX_ATTRIBUTE_BYTES) key = `${kind}/${sha256Of(key)}`;
      const ts = String(sourceTime(identity.timeOf(row) ?? Date.now()));
      yield { data: lines.subarray(start, end), attributes: { kind, ts, key, encoding: "json" } };
      start = end + 1;
    }
  }
}

/** A pack's `ts` is its earliest, so that a watermark that follows the attribute is not early. */
function* packed(
  kind: RowKind,
  rows: readonly (MetricRow | ReadingRow)[],
): Generator<Outgoing, void> {
  const idBytes = new Map<string, Uint8Array>();
  for (let at = 0; at < rows.length; at += METRIQUITAS_PER_MESSAGE) {
    const slice = rows.slice(at, at + METRIQUITAS_PER_MESSAGE);
    const data = Buffer.alloc(slice.length * METRIQUITA.bytes);
    let earliestMs = Infinity;
    slice.forEach(({ metric_id, ts, value }, index) => {
      let id = idBytes.get(metric_id);
      if (!id) idBytes.set(metric_id, (id = uuidToBytes(metric_id)));
      const start = index * METRIQUITA.bytes;
      data.set(id, start);
      data.writeBigInt64BE(BigInt(ts), start + METRIQUITA.timeAt);
      data.writeDoubleBE(value ?? NaN, start + METRIQUITA.valueAt);
      earliestMs = Math.min(earliestMs, ts);
    });
    const ts = String(sourceTime(earliestMs));
    const key = `${kind}/${sha256Of(data)}`;
    yield { data, attributes: { kind, ts, key, encoding: "metriquita" } };
  }
}
