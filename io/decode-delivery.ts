import { grouped } from "../core/counted.js";
import { quote, type Fault } from "../core/fault.js";
import { uuidFromBytes } from "../core/metric-id.js";
import { inRange } from "../core/timestamp.js";
import type { Message } from "./feed.js";
import { METRIQUITA } from "../core/metriquita-layout.js";
import { Collector } from "./read/collector.js";
import { mayHideFraction } from "./read/json-text.js";
import type { ReadSettings } from "./read/layout.js";
import { MAX_DOCUMENT_BYTES, MIB } from "./read/limits.js";
import { MessageReader, readBody, readLines } from "./read/message.js";
import { PlainMessageReader } from "./read/plain-message.js";
import type { OrderedBatch } from "./read/read.js";
import {
  ExactTime,
  addRecord,
  recordRoles,
  type RecordDefaults,
  type RecordRoles,
} from "./read/record.js";
import { decodeText, trimPadding } from "./read/text.js";
import { readWideRecord } from "./read/wide-record.js";

/** Past this, the faults of one message are summed up in one row. */
export const MAX_REJECTED_PER_MESSAGE = 5000;

const SHOWN_BYTES = 64;
const BARE_VALUE: RecordRoles = { value: 0 };
/** The kinds of row that a topic sink publishes. The others would read as gaps in their metric. */
const READING_KINDS = new Set<unknown>(["readings", "late", "metrics"]);
const OTHER_KINDS = new Set<unknown>(["rollups", "states", "alerts", "rejected", "forecasts"]);
// eslint-disable-next-line no-control-regex
const CONTROL_CHARACTER = /[\x00-\x08\x0e-\x1f]/;
/** Text that starts so is read line by line, and a damaged line spoils no other. */
const JSON_START = /^(?:\[\s*)?\{\s*"/;

/** One collector for many messages, each with its own source and its own share of rejected rows. */
class MessageCollector extends Collector {
  private faults = 0;
  private readonly current: { source: string };

  constructor({ settings, speller }: MessageReader) {
    const options = {
      source: "",
      settings,
      speller,
      whenUnsettled: "reject" as const,
      batchValues: Infinity,
    };
    super(options);
    this.current = options;
  }

  begin(source: string): void {
    this.current.source = source;
    this.line = 1;
    this.faults = 0;
  }

  override reject(fault: Fault, text: string): void {
    if (++this.faults <= MAX_REJECTED_PER_MESSAGE) super.reject(fault, text);
  }

  end(): void {
    const unlisted = this.faults - MAX_REJECTED_PER_MESSAGE;
    if (unlisted <= 0) return;
    super.reject(
      { reason: `too many faults in one message: ${grouped(unlisted)} more are not listed` },
      "",
    );
  }
}

/** The metrics and shapes of earlier messages. A stream sends the same ones again and again. */
interface Known {
  readonly collector: MessageCollector;
  readonly plain: PlainMessageReader;
  readonly slotsById: Map<string, number | Fault>;
}

/** Past this many, all are forgotten, so that names which never repeat cannot fill memory. */
const MAX_KNOWN_METRICS = 200_000;

function nothingKnown(reader: MessageReader): Known {
  const collector = new MessageCollector(reader);
  return { collector, plain: new PlainMessageReader(collector), slotsById: new Map() };
}

/** Turns a broker's messages into readings. It never throws: what it cannot read, it rejects. */
export class DeliveryDecoder {
  private readonly reader: MessageReader;
  private known: Known;
  private lastShape = { keys: [] as string[], roles: recordRoles([]) };

  /** @param latenessMs Given on the arrival clock, where a message's time dates a lab's report. */
  constructor(
    settings: ReadSettings,
    private readonly latenessMs?: number,
  ) {
    this.reader = new MessageReader(settings);
    this.known = nothingKnown(this.reader);
  }

  decode(messages: readonly Message[]): OrderedBatch {
    const { collector, plain, slotsById } = this.known;
    for (const message of messages) {
      const { buffer, byteOffset, length } = message.body;
      const body = Buffer.from(buffer, byteOffset, length);
      collector.begin(message.source);
      if (length > MAX_DOCUMENT_BYTES) {
        const reason = `message too large: the limit is ${MAX_DOCUMENT_BYTES / MIB} MiB`;
        collector.reject({ reason }, "");
      } else if (length > 0 && (message.encoding ?? encodingOf(body)) === "metriquita") {
        readMetriquitas(collector, body, slotsById);
      } else {
        const used = plain.read(body);
        if (used === 0) this.readText(collector, body, message);
        else if (used < length)
          readLines(collector, decodeText(body, used), this.defaultsOf(message));
      }
      collector.end();
    }
    const batch = { ...collector.takeTally(), ...collector.buffer.takeColumns() };
    const metrics = Math.max(batch.metrics.length, slotsById.size);
    if (metrics > MAX_KNOWN_METRICS) this.known = nothingKnown(this.reader);
    return batch;
  }

  private readText(collector: Collector, body: Buffer, message: Message): void {
    const whole = decodeText(body);
    const text = trimPadding(whole);
    const defaults = this.defaultsOf(message);
    if (text.startsWith("{") && this.readLoneRecord(collector, text, defaults)) return;
    if (text === "") return collector.reject({ reason: "empty message: it holds no reading" }, "");
    if (!JSON_START.test(text) && CONTROL_CHARACTER.test(text)) {
      const reason = "binary message: it is neither JSON nor a whole number of Metriquitas";
      return collector.reject({ reason }, body.toString("hex", 0, SHOWN_BYTES));
    }
    if (defaults.metric === undefined || /^[{[]|[\r\n]/.test(text)) {
      return readBody(collector, whole, defaults);
    }
    const value = /^"(.*)"$/.exec(text)?.[1] ?? text;
    const fault = addRecord(collector, [value], BARE_VALUE, defaults);
    if (fault) collector.reject(fault, text);
  }

  /** The usual message, one object. Returns false if it needs the general reader. */
  private readLoneRecord(collector: Collector, text: string, defaults: RecordDefaults): boolean {
    let record: Record<string, unknown>;
    try {
      record = JSON.parse(text) as Record<string, unknown>;
    } catch {
      return false;
    }
    const { kind } = record;
    const isOurs = READING_KINDS.has(kind);
    const roles = this.rolesOf(Object.keys(record));
    if ((OTHER_KINDS.has(kind) && roles.value === undefined) || kind === "forecasts") {
      collector.reject({ reason: `not a reading: it is a row of ${quote(String(kind))}` }, text);
      return true;
    }
    if (isOurs && record.deleted === true) {
      collector.reject({ reason: "not a reading: it tells of a deleted row" }, text);
      return true;
    }
    if (readWideRecord(collector, record, roles, text, defaults)) return true;
    const fields = Object.values(record);
    const time = roles.time === undefined ? undefined : fields[roles.time];
    if (roles.time !== undefined && typeof time === "number") {
      // Parsing may have rounded a fraction or a count of nanoseconds.
      if (!Number.isSafeInteger(time) || (!isOurs && mayHideFraction(text))) return false;
      if (isOurs) fields[roles.time] = new ExactTime(time);
    }
    // A lab result that was passed on has its stamp already, in a row of its own.
    const lent = isOurs && time !== undefined ? { metric: defaults.metric } : defaults;
    const fault = addRecord(collector, fields, roles, lent);
    if (fault) collector.reject(fault, text);
    return true;
  }

  private rolesOf(keys: string[]): RecordRoles {
    const last = this.lastShape.keys;
    if (keys.length !== last.length || keys.some((key, index) => key !== last[index])) {
      this.lastShape = { keys, roles: recordRoles(keys, this.reader.speller.columns) };
    }
    return this.lastShape.roles;
  }

  private defaultsOf({ metric, ts, publishedMs }: Message): RecordDefaults {
    const { latenessMs } = this;
    const sent = publishedMs ?? ts;
    const isDated = typeof sent === "number" && latenessMs !== undefined;
    const arrival = isDated ? { publishedMs: Math.floor(sent), latenessMs } : undefined;
    if (typeof ts === "string") return new SpelledDefaults(metric, arrival, ts, this.reader);
    return {
      metric,
      arrival,
      ts: typeof ts === "number" ? inRange(Math.floor(ts), "the time") : ts,
    };
  }
}

/** Reads the message's time only for a reading that has none of its own. */
class SpelledDefaults implements RecordDefaults {
  constructor(
    readonly metric: string | undefined,
    readonly arrival: RecordDefaults["arrival"],
    private readonly spelled: string,
    private readonly reader: MessageReader,
  ) {}

  get ts(): number | Fault {
    return this.reader.speller.times.read(this.spelled);
  }
}

/** Any time in range starts with two bytes of 00 or FF, which text has only as its padding. */
function encodingOf(body: Buffer): Message["encoding"] {
  if (body.length % METRIQUITA.bytes !== 0) return "json";
  const timeStart = body.readInt16BE(METRIQUITA.timeAt);
  if (timeStart !== 0 && timeStart !== -1) return "json";
  return body.subarray(METRIQUITA.timeAt).some((byte) => byte !== 0) ? "metriquita" : "json";
}

function readMetriquitas(
  collector: Collector,
  body: Buffer,
  slotsById: Map<string, number | Fault>,
): void {
  const { bytes, timeAt, valueAt } = METRIQUITA;
  if (body.length % bytes !== 0) {
    const reason = `not Metriquitas: ${body.length} bytes is no multiple of ${bytes}`;
    return collector.reject({ reason }, body.toString("hex", 0, SHOWN_BYTES));
  }
  for (let at = 0; at < body.length; at += bytes, collector.line++) {
    const id = body.toString("latin1", at, at + timeAt);
    let slot = slotsById.get(id);
    if (slot === undefined) {
      slotsById.set(id, (slot = collector.slotFor("", uuidFromBytes(body.subarray(at)))));
    }
    const timeMs = body.readInt32BE(at + timeAt) * 2 ** 32 + body.readUInt32BE(at + timeAt + 4);
    const ts = inRange(timeMs, "the time");
    let fault: Fault | undefined;
    if (typeof slot !== "number") fault = slot;
    else if (typeof ts !== "number") fault = ts;
    else fault = collector.add(slot, ts, body.readDoubleBE(at + valueAt));
    if (fault) collector.reject(fault, body.toString("hex", at, at + bytes));
  }
}
