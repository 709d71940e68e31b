import "../beam.js";
import { status, type ClientDuplexStream, type ServiceError } from "@grpc/grpc-js";
import {
  GetProcessBundleDescriptorRequest,
  InstructionRequest,
  InstructionResponse,
  LogControl,
  LogEntry,
  LogEntry_List,
  LogEntry_Severity_Enum,
  ProcessBundleDescriptor,
} from "apache-beam/proto/beam_fn_api";
import { Timestamp } from "apache-beam/proto/google/protobuf/timestamp";
import { DataChannel } from "./data-channel.js";
import { Host } from "./host.js";
import { Connection, hangUp, method, RunnerFault } from "./rpc.js";
import { Stages } from "./stages.js";
import { StateCache } from "./state-cache.js";
import { StateChannel } from "./state-channel.js";

const API = "fn_execution.v1.BeamFn";
const CONTROL = method(`${API}Control/Control`, InstructionResponse, InstructionRequest);
const DESCRIBE = method(
  `${API}Control/GetProcessBundleDescriptor`,
  GetProcessBundleDescriptorRequest,
  ProcessBundleDescriptor,
);
const LOGGING = method(`${API}Logging/Logging`, LogEntry_List, LogControl);

/** Whether the connection broke. A runner that ends a call on purpose does so with CANCELLED. */
function isBreak({ code }: ServiceError): boolean {
  return code === status.UNAVAILABLE || code === status.INTERNAL;
}

export interface WorkerSettings {
  readonly id: string;
  readonly controlUrl: string;
  readonly loggingUrl?: string;
}

/**
 * Runs a portable runner's bundles over Beam's Fn API, from its making until the runner hangs up.
 * The modules that define the job's steps must be loaded.
 */
export class Worker {
  /** Resolves once every DoFn is closed. The host tells what failed, if anything did. */
  readonly ended: Promise<void>;
  private readonly control: ClientDuplexStream<InstructionResponse, InstructionRequest>;
  private readonly logging: ClientDuplexStream<LogEntry_List, LogControl> | undefined;
  private readonly connections: Connection[] = [];
  private readonly dataChannels = new Map<string, DataChannel>();
  private readonly stateChannels = new Map<string, StateChannel>();
  private readonly answering = new Set<Promise<void>>();
  private readonly stages: Stages;
  private isStopping = false;
  private onStop = (): void => undefined;

  constructor(
    private readonly settings: WorkerSettings,
    readonly host = new Host(),
  ) {
    const runner = this.connect(settings.controlUrl);
    this.stages = new Stages(
      {
        host,
        cache: new StateCache(),
        data: (url) => this.channel(this.dataChannels, DataChannel, url),
        state: (url) => this.channel(this.stateChannels, StateChannel, url),
      },
      (processBundleDescriptorId) =>
        runner.ask(DESCRIBE, { processBundleDescriptorId }, 60_000).catch((error: ServiceError) => {
          throw isBreak(error) ? new RunnerFault(error.message) : error;
        }),
    );
    if (settings.loggingUrl) this.logging = this.connect(settings.loggingUrl).converse(LOGGING);
    this.ended = new Promise<void>((resolve) => (this.onStop = resolve)).then(() => this.close());
    this.control = runner.converse(CONTROL);
    this.control.on("data", (request: InstructionRequest) => {
      if (this.isStopping) return;
      const answer = this.answer(request).finally(() => this.answering.delete(answer));
      this.answering.add(answer);
    });
    host.cutOffAtMs = undefined;
    this.control.on("error", (error: ServiceError) => {
      if (isBreak(error) && !this.isStopping) host.cutOffAtMs = Date.now();
    });
    for (const event of ["end", "error"]) this.control.on(event, () => void this.stop());
  }

  stop(): Promise<void> {
    this.isStopping = true;
    this.onStop();
    return this.ended;
  }

  /** Writes to the runner's log. */
  log(severity: "INFO" | "WARN" | "ERROR", message: string, trace = ""): void {
    const entry = { severity: LogEntry_Severity_Enum[severity], message, trace };
    const logEntries = [LogEntry.create({ ...entry, timestamp: Timestamp.now() })];
    if (this.logging?.writable) this.logging.write({ logEntries });
  }

  private async answer({ instructionId, request }: InstructionRequest): Promise<void> {
    const reply = InstructionResponse.create({ instructionId });
    try {
      reply.response = await this.carryOut(instructionId, request);
    } catch (error) {
      reply.error = (error instanceof Error && error.message) || String(error);
      const isWork = ["processBundle", "finalizeBundle"].includes(request.oneofKind ?? "");
      if (isWork && !(error instanceof RunnerFault)) this.noteFailure("failure", error);
    }
    if (this.control.writable) this.control.write(reply);
  }

  private async carryOut(
    id: string,
    request: InstructionRequest["request"],
  ): Promise<InstructionResponse["response"]> {
    const { stages } = this;
    const { oneofKind } = request;
    switch (oneofKind) {
      case "processBundle":
        return { oneofKind, processBundle: await stages.process(id, request.processBundle) };
      case "processBundleProgress": {
        const processor = stages.processorOf(request.processBundleProgress.instructionId);
        const infos = processor?.metrics.infos() ?? [];
        return { oneofKind, processBundleProgress: stages.shortIds.report(infos) };
      }
      case "processBundleSplit": {
        const split = request.processBundleSplit;
        const channelSplits = stages.processorOf(split.instructionId)?.split(split) ?? [];
        const processBundleSplit = { channelSplits, primaryRoots: [], residualRoots: [] };
        return { oneofKind, processBundleSplit };
      }
      case "finalizeBundle":
        await stages.finalize(request.finalizeBundle.instructionId);
        return { oneofKind, finalizeBundle: {} };
      case "monitoringInfos": {
        const monitoringInfo = stages.shortIds.describe(request.monitoringInfos.monitoringInfoId);
        return { oneofKind, monitoringInfos: { monitoringInfo } };
      }
      case "harnessMonitoringInfos":
        return { oneofKind, harnessMonitoringInfos: { monitoringData: {} } };
      case "register":
        for (const stage of request.register.processBundleDescriptor) stages.register(stage);
        return { oneofKind, register: {} };
      case undefined:
        throw new Error("This worker does not know that kind of instruction.");
    }
  }

  private noteFailure(kind: "failure" | "closingFailure", error: unknown): void {
    this.host[kind] ??= { error };
    this.log("ERROR", String(error), error instanceof Error ? error.stack : undefined);
  }

  private connect(url: string): Connection {
    const connection = new Connection(url, this.settings.id);
    this.connections.push(connection);
    return connection;
  }

  private channel<Channel>(
    channels: Map<string, Channel>,
    Kind: new (url: string, workerId: string) => Channel,
    url: string,
  ): Channel {
    if (this.isStopping) throw new RunnerFault("The worker has stopped.");
    let channel = channels.get(url);
    if (!channel) channels.set(url, (channel = new Kind(url, this.settings.id)));
    return channel;
  }

  /** Closing the channels fails the bundles that wait on them, and those close their own DoFns. */
  private async close(): Promise<void> {
    const channels = [...this.dataChannels.values(), ...this.stateChannels.values()];
    await Promise.all(channels.map((channel) => channel.close()));
    await Promise.all(this.answering);
    await this.stages.close().catch((error) => this.noteFailure("closingFailure", error));
    await Promise.all([hangUp(this.control), this.logging && hangUp(this.logging)]);
    for (const connection of this.connections) connection.close();
  }
}
