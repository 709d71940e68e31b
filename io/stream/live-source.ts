import { jsonCoder } from "../../coders/json.js";
import { report } from "../../core/health.js";
import type { PlanSpec } from "../../core/plan/spec.js";
import type { Plant } from "../../core/plant/plant.js";
import { between, withoutGaps } from "../../core/series.js";
import type { TimedPack } from "../../core/stream/address.js";
import { settledOf } from "../../core/stream/books.js";
import { Gate } from "../../core/stream/gate.js";
import { HoldBack } from "../../core/stream/hold-back.js";
import { InputNews } from "../../core/stream/input-news.js";
import { StreamPlan } from "../../core/stream/plan.js";
import type { Clock, StreamSettings } from "../../core/stream/settings.js";
import { Tally } from "../../core/tally.js";
import { ceilTo, floorTo } from "../../core/time.js";
import type { Emitters } from "../../sdk/do-fn.js";
import { defineSource, type Checkpoint, type UnboundedSource } from "../../sdk/source.js";
import { LiveArchive } from "../archive/live-archive.js";
import { LiveRules, type LiveSettings } from "../config/live-rules.js";
import { DeliveryDecoder } from "../decode-delivery.js";
import { FeedFront } from "../feed-front.js";
import type { Feed } from "../feed.js";
import { LiveModels, type LiveModelSettings } from "../model-stream/live-models.js";
import { feedMode } from "../modes.js";
import { LiveNotes } from "./live-notes.js";
import {
  STREAM_CODERS,
  emitForRules,
  emitIntake,
  type StreamOutputs,
  type StreamSource,
} from "./outputs.js";
import { BEAT_MS } from "./progress.js";
import { replay } from "./replay.js";
import { isStopping } from "./stop.js";

export interface LiveSourceSettings {
  readonly runId: string;
  readonly uris: readonly string[];
  /** Absolute. */
  readonly archive: string;
  readonly clock: Clock;
  readonly spec: PlanSpec;
  readonly settings: StreamSettings;
  readonly changes?: LiveSettings;
  readonly models?: LiveModelSettings;
}

interface Position {
  readonly polls: number;
  readonly watermarkMs: number;
}

interface Stores {
  readonly archive: LiveArchive;
  readonly notes: LiveNotes;
  readonly rules?: LiveRules;
  readonly models?: LiveModels;
}

/** What follows from one version of the rules. */
interface Reader {
  readonly plant: Plant;
  readonly plan: StreamPlan;
  readonly decoder: DeliveryDecoder;
}

/**
 * Reads all of a job's brokers under one watermark. Readings and the watermark reach the archive
 * before the rules see them, so a restart accepts nothing that could change a row already written.
 * Messages are acknowledged when their bundle is committed, late and rejected rows included.
 */
class LiveSource implements UnboundedSource<Position, StreamOutputs> {
  private open: Promise<Stores> | undefined;
  private readonly feeds: Feed[] = [];
  private readonly gate: Gate;
  private readonly front: FeedFront;
  private holdBack = new HoldBack();
  private news = new InputNews();
  private reader: Reader | undefined;
  private replaying: AsyncGenerator<TimedPack> | undefined;
  private polls = -1;
  private nextPollAt = 0;
  private nextBeatAt = 0;

  constructor(private readonly job: LiveSourceSettings) {
    this.gate = new Gate(job.clock, job.spec.plant, -Infinity);
    this.front = new FeedFront(job.uris, job.spec.plant.latenessMs);
  }

  async poll(position: Position, emit: Emitters<StreamOutputs>): Promise<Checkpoint<Position>> {
    const { settings, runId } = this.job;
    const stores = await (this.open ??= this.openAll());
    const { archive, notes } = stores;
    const writtenMs = settings.resume?.writtenMs ?? -Infinity;
    if (position.polls !== this.polls) await stores.models?.start(() => isStopping(runId));
    const { plan } = await this.follow(stores, position.watermarkMs);
    if (position.polls !== this.polls) {
      // This is a start, or the runner has gone back. Either way the archive holds what it lacks.
      const { kept } = notes.lateValues;
      this.replaying = replay(archive, plan, writtenMs, position.watermarkMs, kept);
      this.gate.watermarkMs = position.watermarkMs;
      this.holdBack = new HoldBack();
      this.news = new InputNews();
    }
    this.polls = -1;
    const stopping = isStopping(runId);
    const replayed = await this.replayNext(notes, emit);
    const finalize = replayed ? undefined : await this.receive(stores, stopping, emit);

    const { watermarkMs } = this.gate;
    this.polls = position.polls + 1;
    const status = stopping ? "stopped" : "more";
    return { position: { polls: this.polls, watermarkMs }, watermarkMs, status, finalize };
  }

  async close(): Promise<void> {
    const opened = await this.open?.catch(() => undefined);
    await Promise.all(this.feeds.map((feed) => feed.close()));
    await this.replaying?.return(undefined);
    await opened?.models?.close();
    await Promise.all([opened?.rules?.close(), opened?.archive.close()]);
  }

  private async openAll(): Promise<Stores> {
    const { spec, changes } = this.job;
    const rules = changes && (await LiveRules.open(spec.plant, changes));
    let models: LiveModels | undefined;
    try {
      const notes = await LiveNotes.open(this.job.archive);
      models = this.job.models && (await LiveModels.open(spec.plant, this.job.models));
      const archive = await LiveArchive.open(this.job.archive, spec.plant);
      return { rules, models, notes, archive };
    } catch (error) {
      await Promise.all([rules?.close(), models?.close()]);
      throw error;
    }
  }

  /** Rules change only here, between bundles, so the archive knows which wrote each row. */
  private async follow(stores: Stores, watermarkMs: number): Promise<Reader> {
    const { archive, notes, rules, models } = stores;
    const { spec, settings } = this.job;
    const plant = rules?.pin() ?? spec.plant;
    // Halos take the rules on a whole block at a time.
    const reachedMs =
      settings.carrier === "halo" ? floorTo(watermarkMs, settings.tickMs) : watermarkMs;
    const fromMs = Math.max(settings.resume?.writtenMs ?? -Infinity, reachedMs);
    await notes.recordRules(plant, fromMs, models !== undefined);
    await models?.takeUp(Math.max(watermarkMs, archive.watermarkMs, settledOf(settings.resume)));
    if (this.reader?.plant === plant) return this.reader;
    const plan = new StreamPlan({ ...spec, plant }, settings);
    const latenessMs = this.job.clock === "arrival" ? plant.latenessMs : undefined;
    return (this.reader = { plant, plan, decoder: new DeliveryDecoder(plant, latenessMs) });
  }

  private async replayNext(notes: LiveNotes, emit: Emitters<StreamOutputs>): Promise<boolean> {
    const next = await this.replaying?.next();
    if (!next || next.done) {
      this.replaying = undefined;
      return false;
    }
    const pack = next.value;
    notes.lateValues.noteAccepted(pack.chunks);
    await emit.timed(pack, pack.sinceMs + 1);
    this.gate.watermarkMs = pack.watermarkMs;

    // Readings whose rows were never written are this run's to count.
    const writtenMs = this.job.settings.resume?.writtenMs ?? -Infinity;
    const tally = new Tally();
    for (const chunk of pack.chunks) {
      const owed = { ...chunk, ...withoutGaps(between(chunk, writtenMs, Infinity)) };
      tally.count({ read: owed.times.length });
      tally.noteInput(owed);
    }
    await emit.tallies(tally.take(), pack.sinceMs + 1);
    return true;
  }

  /** Takes a tick's messages, and returns what acknowledges them. */
  private async receive(
    stores: Stores,
    stopping: boolean,
    emit: Emitters<StreamOutputs>,
  ): Promise<() => Promise<void>> {
    const { uris, settings, runId, spec } = this.job;
    const { archive, notes } = stores;
    for (const uri of uris.slice(this.feeds.length)) {
      const mode = await feedMode(uri);
      const stateFolder = archive.folderFor(mode.nameOf(uri), mode.needsDisk);
      this.feeds.push(await mode.open({ uri, runId, stateFolder }));
    }

    const waitMs = stopping ? 0 : Math.max(0, this.nextPollAt - Date.now());
    const deliveries = await Promise.all(this.feeds.map((feed) => feed.take(waitMs)));
    const { plant, plan, decoder } = await this.follow(stores, this.gate.watermarkMs);
    // Polls come just after the watermark can have passed a tick, where windows and blocks end.
    const phaseMs = plant.latenessMs + Math.min(settings.tickMs / 2, 250);
    this.nextPollAt = ceilTo(Date.now() + 5 - phaseMs, settings.tickMs) + phaseMs;

    this.gate.expect(this.front.advance(deliveries, Date.now()));
    for (const { published } of deliveries) if (published) this.gate.notePublished(published);
    const sinceMs = this.gate.watermarkMs;
    const intakes = deliveries.map(({ messages }, i) => {
      const batch = decoder.decode(messages);
      const sorted = this.gate.take(batch);
      return { ...sorted, read: batch.read, rejected: batch.rejected, source: uris[i] };
    });
    const watermarkMs = this.gate.close();
    const accepted = intakes.flatMap((intake) => intake.chunks);
    await archive.append(accepted, watermarkMs);
    const bundle = { accepted, late: intakes.flatMap((intake) => intake.late) };
    const late = await notes.takeLate(bundle, plan, this.gate.lateUntilMs);
    if (late.length > 0) await emit.timed({ chunks: [], late, sinceMs, watermarkMs }, sinceMs + 1);
    const chunks = this.holdBack.pass(accepted, watermarkMs, plan);
    await emitForRules({ chunks, sinceMs, watermarkMs }, emit);
    const isBridge = spec.outputs.every((output) => output === "readings");
    for (const intake of intakes) {
      await emitIntake(
        { ...intake, sinceMs, watermarkMs, isBridge },
        plan.batch.catalog,
        emit,
        this.news,
      );
    }

    if (watermarkMs > -Infinity) report({ kind: "watermark", atMs: watermarkMs });
    if (watermarkMs > -Infinity && (stopping || Date.now() >= this.nextBeatAt)) {
      this.nextBeatAt = Date.now() + BEAT_MS;
      await emit.marks({ beatMs: floorTo(watermarkMs - 1, settings.tickMs) }, sinceMs + 1);
    }
    return async () => void (await Promise.all(deliveries.map((one) => one.acknowledge())));
  }
}

const readBrokers = defineSource<LiveSourceSettings, Position, StreamOutputs>(
  "millrace:source:brokers:v1",
  { start: { polls: 0, watermarkMs: -Infinity }, coder: jsonCoder() },
  (job) => new LiveSource(job),
);

export function liveSource(job: LiveSourceSettings): StreamSource {
  return readBrokers("read", job, STREAM_CODERS);
}
