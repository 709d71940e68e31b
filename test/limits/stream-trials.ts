import { defaultMetricId } from "../../core/metric-id.js";
import { MODEL_TYPES, encodeDescriptor } from "../../proto/model-descriptor.js";
import type { ModelDescriptor } from "../../proto/model-descriptor.js";
import { rowsIn } from "../cli/command.js";
import { ApiStandIn } from "../dataflow/api-stand-in.js";
import { pmml } from "../models/pmml-text.js";
import { scoringConfig } from "../scoring-config.js";
import { startGcs } from "../services/gcs.js";
import { startMosquitto } from "../services/mosquitto.js";
import { startPubSub } from "../services/pubsub.js";
import { RUN, START_S, counting, names, padded, readings, running, saying } from "./inputs.js";
import { modelServer } from "./remote-trials.js";
import { WALL_MS, type Rig } from "./rig.js";
import { repeated, type Trial } from "./trial.js";

/** A descriptor of the model t = x, whose file has `bytes`. */
export function descriptor(key: string, bytes = 1000, more: ModelDescriptor = {}): Buffer {
  const data = Buffer.from(padded(`${pmml()}…`, bytes));
  return encodeDescriptor({ dataType: key, modeltype: MODEL_TYPES.PMML, data, ...more });
}

function withStreamedModel(body: Buffer) {
  const plant =
    "predictions: [{ name: p, step: 1s, features: { x: x, y: y }, model: { stream: true } }]";
  const [args, files] = running(`max_age: 1s\n${plant}`, readings(["x", "y"], 10), {
    "models/p.pb": body,
  });
  return [`${args} --model-stream models`, files] as const;
}

/** Each entry has one step, at which `inputs` all have a reading. */
async function withConfigs(rig: Rig, json: string, code: number, inputs = ["x", "y"]) {
  const server = await modelServer(rig);
  const files = { "plant.yaml": "max_age: 1s", r: readings(inputs, 1), "m.json": json };
  return rig.run(`${RUN} --models m.json --server 127.0.0.1:${server.port}`, files, code);
}

function config(name: string, more: object = {}): string {
  return JSON.stringify(scoringConfig(name, { window_size_s: 1, step_size_s: 1, ...more }));
}

/** Streams one message from Mosquitto, and then a reading that shows that it is over. */
async function fromBroker(rig: Rig, message: string, topic = "t"): Promise<string> {
  const broker = rig.keep(await startMosquitto(rig.path("broker")));
  await broker.openSession("c", topic);
  await broker.publish([
    [topic, message],
    [topic, '{"metric":"last","value":1}'],
  ]);
  const source = `mqtt://127.0.0.1:${broker.port}/${topic}?client_id=c`;
  const stream = rig.start(`run plant.yaml --source ${source} --sink out`, {
    "plant.yaml": "lateness: 1s\ncalculated: [{ name: over, formula: last }]",
  });
  await stream.until("the last reading", () => rowsIn(rig.path("out"), "metrics").at(0), WALL_MS);
  const { stdout, stderr } = await stream.stop();
  const rejected = rowsIn(rig.path("out"), "rejected");
  const reasons = [...new Set(rejected.map(({ reason }) => reason))].sort();
  return `${rejected.length} rows of rejects: ${reasons.join("; ")}\n${stdout}${stderr}`;
}

/** Starts a batch on the stand-in for Dataflow's API, and gives the job that it was sent. */
async function onDataflow(rig: Rig, flags: string, isPast: boolean): Promise<string> {
  const [api, gcs] = [rig.keep(new ApiStandIn()), rig.keep(await startGcs())];
  rig.set({ ...(await api.start()), ...gcs.environment() });
  const bucket = await gcs.bucket();
  await bucket.put("in/r.csv", readings(["a"], 10));
  const output = await rig.run(
    `run plant.yaml --source ${bucket.uri("in")} --sink ${bucket.uri("out")} --runner dataflow ` +
      `--project acme --region us-central1 --temp-location ${bucket.uri("temp")} ` +
      `--worker-image us-docker.pkg.dev/acme/r/m:1 --detach ${flags}`,
    { "plant.yaml": "" },
    isPast ? 2 : 0,
  );
  return output + JSON.stringify(api.requests);
}

const TEN_SCORED = /\b10 metric rows/;

export const STREAM_TRIALS: readonly Trial[] = [
  {
    limit: "A JSON array",
    shape: "a broker's message",
    play(size, rig) {
      const reading = (at: number) => `{"metric":"a","ts":${START_S + at},"value":1}`;
      return fromBroker(rig, padded(`[${repeated(1_500_000, reading, ",\n")}…]`, size));
    },
    works: /^0 rows of rejects[^]*\b1,500,00[01] (?:late|values|readings)/,
    past: /^1 rows of rejects: message too large/,
  },
  {
    limit: "Rejected rows of one",
    play: (size, rig) => fromBroker(rig, '{"metric":"a","ts":"never","value":1}\n'.repeat(size)),
    works: /^5000 rows of rejects/,
    past: /^5001 rows of rejects: .*too many faults in one message: 1 more/,
  },
  {
    limit: "`--shards` of a stream",
    make: (size) => {
      const [args, files] = running("rollups: { windows: [1m] }", readings(names(5000), 120));
      return [`${args} --streaming --shards ${size}`, files];
    },
    works: /600,000 readings/,
    past: /from 1 to 4096/,
  },
  ...["--shards", "--model-cache"].map((flag): Trial => ({
    limit: "`--shards` or `--model-cache`",
    shape: flag,
    make: (size) => [
      `score --source r.csv --sink out --key id --model-stream models --route-by kind ${flag} ${size}`,
      { "models/p.pb": descriptor("p"), "r.csv": "id,kind,x,y\n1,p,7,1\n" },
    ],
    works: /\b1 scored/,
    past: /from 1 to 1000000/,
  })),
  {
    limit: "`--delay` of a stream",
    make: (ms) => {
      const [args, files] = running("rollups: { windows: [1m] }", readings(names(10), 10_000));
      return [`${args} --streaming --delay ${ms}ms`, files];
    },
    works: /100,000 readings/,
    past: /--delay is from 20ms to 1h/,
  },
  {
    limit: "A step's wait for",
    play: (ms, rig) => rig.drive("waitingStep", ms),
    works: /^scored 10,20; 0 failed; 0 to recover/,
    past: /^scored 20; 1 failed; 1 to recover/,
  },
  {
    limit: "A file of [scoring",
    play: (size, rig, isPast) =>
      withConfigs(rig, padded(`[${config("p")}…]`, size), isPast ? 2 : 0),
    works: /\b1 metric row/,
    past: /a config has at most 16 MiB/,
  },
  {
    limit: "Entries of a live",
    play: (size, rig, isPast) =>
      withConfigs(rig, `[${repeated(size, (at) => config(`p${at}`), ",")}]`, isPast ? 2 : 0),
    works: counting("metric rows"),
    past: /at most 20,000 entries/,
  },
  {
    limit: "Inputs of a scoring",
    play(size, rig) {
      const inputs = names(size);
      return withConfigs(
        rig,
        config("p", { input_metric_ids: inputs.map(defaultMetricId) }),
        0,
        inputs,
      );
    },
    works: /\b1 metric row/,
    past: /at most 10,000 inputs/,
  },
  {
    limit: "A model in a [model",
    make: (size) => withStreamedModel(descriptor("p", size)),
    works: TEN_SCORED,
    past: /over the limit of 32 MiB/,
    code: 0,
  },
  {
    limit: "Characters in a descriptor's",
    make: (size) => withStreamedModel(descriptor("p", 1000, { name: "é".repeat(size) })),
    works: TEN_SCORED,
    past: /its name has .* over 1000 characters/,
    code: 0,
  },
  {
    limit: "Bytes of a descriptor",
    async play(size, rig, isPast) {
      const emulator = rig.keep(await startPubSub());
      rig.set(emulator.environment);
      const topic = await emulator.channel();
      const publish = (bytes: number, code: number) =>
        rig.run(
          `model publish m.pmml --for p --to ${topic.uri}`,
          { "m.pmml": padded(`${pmml()}…`, bytes) },
          code,
        );
      const sizes = async () => (await topic.drain()).map(({ data }) => data.length);
      // The first shows how much a descriptor adds to its model.
      await publish(size - 1000, 0);
      const [first] = await sizes();
      const output = await publish(2 * size - 1000 - first, isPast ? 2 : 0);
      return `published [${(await sizes()).join()}] ${output}`;
    },
    works: /^published \[9990000\]/,
    past: /^published \[\] .*too large for Pub\/Sub/,
  },
  {
    limit: "Bytes of an MQTT",
    play(size, rig, isPast) {
      const topic = "t".repeat(size);
      if (!isPast) return fromBroker(rig, '{"metric":"a","value":1}', topic);
      // It is refused before it connects, so the port needs no broker.
      return rig
        .run(
          `run plant.yaml --source mqtt://127.0.0.1:1/${topic} --sink out`,
          { "plant.yaml": "" },
          2,
        )
        .then((output) => output.replace(topic, "TOPIC"));
    },
    works: /\b2 readings/,
    past: /A topic has at most 65535 bytes/,
  },
  {
    limit: "Ended [alerts]",
    play: (size, rig) => rig.drive("waitingAlerts", size),
    works: saying("# wait; the oldest is waiting"),
    past: saying("# wait; the oldest is failed"),
  },
  {
    limit: "Workers on [Dataflow]",
    play: (size, rig, isPast) => onDataflow(rig, `--workers ${size} --max-workers ${size}`, isPast),
    works: /"numWorkers":4000\b/,
    past: /--workers is a whole number from 1 to 4000[^]*\[\]$/,
  },
  {
    limit: "Labels of a Dataflow",
    play: (size, rig, isPast) =>
      onDataflow(
        rig,
        repeated(size, (at) => `--label k${at}=v`, " "),
        isPast,
      ),
    works: /"k62":"v"/,
    past: /--label: give at most 63[^]*\[\]$/,
  },
];
