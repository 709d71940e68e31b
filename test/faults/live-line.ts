import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE_MS, ceilTo } from "../../core/time.js";
import { readStatus } from "../../io/archive/status.js";
import { assertIdenticalRows } from "../reference/compare.js";
import type { Reading } from "../reference/timeline.js";
import type { Entrance, LiveStream } from "../services/live-stream.js";
import { assertArchived, cleanRows, succeeded } from "./audit.js";
import type { Broker } from "./brokers.js";
import { BEAT_MS, PLANT, REACH_MS, ndjsonOf, sensors } from "./line.js";
import type { Trial } from "./seeded.js";
import { folderSink, type Sink, type Wiring } from "./wiring.js";

/** Longer than any timeout of the product's, with the retry after it. */
export const PATIENCE_MS = 3 * MINUTE_MS;

export interface Setting extends Wiring {
  readonly broker: Broker;
  readonly streamFlags?: readonly string[];
  /** Where the command runs, and where this process then finds its files. */
  readonly place?: { readonly enter: Entrance; readonly path: (name: string) => string };
  /** The computed metric whose rows show that the stream works. */
  readonly witness?: string;
}

/** Sensors that publish in real time, and the stream that reads them. */
export class LiveLine {
  stream!: LiveStream;
  private readonly readings: Reading[] = [];
  private readonly sink: Sink;
  private readonly archive: string;
  private readonly environment: Readonly<Record<string, string>>;
  private readonly read: (beatMs: number) => Reading[];
  private nextBeatMs = ceilTo(Date.now(), BEAT_MS);
  private publishing: Promise<void> | undefined;
  private isPublishing = false;

  constructor(
    private readonly trial: Trial,
    private readonly setting: Setting,
  ) {
    const path = setting.place?.path ?? trial.path;
    this.archive = path("archive");
    this.sink = setting.sink ?? folderSink(path);
    this.environment = { ...setting.broker.environment, ...setting.environment };
    this.read = sensors(trial.readingDice);
    trial.write("plant.json", JSON.stringify(setting.plant ?? PLANT));
    trial.atEnd(() => this.holdReadings().catch(() => undefined));
    this.sendReadings();
  }

  /** Starts the stream, or starts it again. */
  start(): LiveStream {
    const { broker, streamFlags = [] } = this.setting;
    return (this.stream = this.command("run", broker.uri, ["--delay", "600ms", ...streamFlags]));
  }

  /** Waits for a row of a reading that is taken from now on. */
  async flowing(): Promise<void> {
    const { witness = "smooth" } = this.setting;
    const nowMs = Date.now();
    const hasNewRow = async (): Promise<boolean> => {
      await sleep(200);
      // A merge may remove a file as it is read, and a table may not be there yet.
      const rows = await (async () => this.sink.rows())().catch(() => undefined);
      return rows?.metrics.some(({ metric, ts }) => metric === witness && ts > nowMs) ?? false;
    };
    await this.stream.until(`a new row of ${witness}`, hasNewRow, PATIENCE_MS);
  }

  /** Does something, and waits for the stream to say this after it. */
  async tells(pattern: RegExp, after: () => unknown): Promise<void> {
    const { stream } = this;
    const { length } = stream.stderr;
    await after();
    const hasTold = () => pattern.test(stream.stderr.slice(length));
    await stream.until(String(pattern), hasTold, PATIENCE_MS);
  }

  /** The sensors go on, and keep their readings until `sendReadings`. */
  async holdReadings(): Promise<void> {
    this.isPublishing = false;
    await this.publishing;
  }

  sendReadings(): void {
    this.isPublishing = true;
    this.publishing = this.publish();
    // The failure is for `holdReadings`.
    this.publishing.catch(() => undefined);
  }

  /** Holds the readings, and waits until the stream's watermark is so far past the last one sent. */
  async drain(pastMs = 0): Promise<void> {
    await this.holdReadings();
    const isPast = async () =>
      ((await readStatus(this.archive))?.watermarkMs ?? -Infinity) > this.nextBeatMs + pastMs;
    await this.stream.until("the watermark to pass the last reading", isPast, PATIENCE_MS);
  }

  /** Stops and recovers, and holds the sink and the archive to a clean run over all that was sent. */
  async assertNothingLost(): Promise<void> {
    const { trial, sink, readings } = this;
    await this.drain(REACH_MS);
    await this.stream.stop();
    const expected = await cleanRows(trial, readings, this.setting.flags, this.environment);
    const late = await sink.lateTimes();
    trial.note(`${readings.length} readings were sent, and ${late.length} rows are late`);
    // A recovery writes rows anew, and would hide a loss by a stream that had all on time.
    if (late.length === 0) assertIdenticalRows(await sink.rows(), expected);
    const recovery = await succeeded(this.command("recover", `${sink.uri}/late`));
    assertIdenticalRows(await sink.rows(), expected);
    await assertArchived(this.archive, readings);
    // A counter's late reading reaches to its first one after that minute, which may never be sent.
    const lastBeatMs = this.nextBeatMs - BEAT_MS;
    const isOpen = late.some((ts) => ceilTo(ts, MINUTE_MS) >= lastBeatMs);
    const told = recovery.stdout + recovery.stderr;
    const mayStay = isOpen && told.includes("Some rows are still owed");
    if (!mayStay) assert.deepEqual(await sink.lateTimes(), [], told);
  }

  private command(name: string, source: string, more: readonly string[] = []): LiveStream {
    const { flags = [], place } = this.setting;
    const stores = ["--source", source, "--sink", this.sink.uri, "--archive", "archive"];
    const args = [name, "plant.json", ...stores, ...flags, ...more];
    return this.trial.start(args, this.environment, place?.enter);
  }

  private async publish(): Promise<void> {
    while (this.isPublishing) {
      const beats: Reading[][] = [];
      for (; this.nextBeatMs <= Date.now(); this.nextBeatMs += BEAT_MS) {
        beats.push(this.read(this.nextBeatMs));
      }
      await this.setting.broker.publish(beats.map(ndjsonOf));
      this.readings.push(...beats.flat());
      await sleep(3 * BEAT_MS);
    }
  }
}
