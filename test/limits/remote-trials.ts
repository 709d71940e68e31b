import { FakeServer, firstValues } from "../models/fake-server.js";
import { Receiver } from "../notify/receivers.js";
import { scoringConfig } from "../scoring-config.js";
import { field, padded, readings, running, saying } from "./inputs.js";
import type { Rig } from "./rig.js";
import type { Trial } from "./trial.js";

export async function modelServer(rig: Rig): Promise<FakeServer> {
  const server = rig.keep(new FakeServer());
  await server.start();
  return server;
}

/** A field that the protocol does not have draws it out. Its tag and length take six bytes. */
function paddedReply(reply: Buffer, bytes: number): Buffer {
  return Buffer.concat([reply, field(99, Buffer.alloc(bytes - reply.length - 6))]);
}

/** Plans a deployment from a stand-in for MLflow, which draws one of its answers out to `bytes`. */
async function deploying(rig: Rig, long: string, bytes: number, code: number): Promise<string> {
  const answers: Record<string, object> = {
    search: { registered_models: [{ name: "m", aliases: [{ alias: "live", version: "1" }] }] },
    get: { model_version: { version: "1", creation_timestamp: 1 } },
    "scoring-config.json": scoringConfig("p"),
    MLmodel: { flavors: { sklearn: { pickled_model: "model.pkl" } } },
  };
  const registry = rig.keep(await new Receiver().start());
  registry.react = ({ url }) => {
    const asked = url.searchParams.get("path") ?? url.pathname.split("/").at(-1)!;
    const body = JSON.stringify(answers[asked]);
    return { status: 200, body: asked === long ? padded(`${body}…`, bytes) : body };
  };
  const server = await modelServer(rig);
  // The reply of ServerLive, with live = true.
  server.liveness = () => Buffer.from([8, 1]);
  const places = `--registry ${registry.url} --server 127.0.0.1:${server.port} --repository shelf`;
  return rig.run(`deploy ${places} --models m.json --dry-run --json`, { "shelf/.keep": "" }, code);
}

const DEPLOYED = /"state": ?"deployed"/;

export const REMOTE_TRIALS: readonly Trial[] = [
  {
    limit: "A request to a",
    shape: "many steps",
    play: (size, rig) => rig.drive("manySteps", size),
    step: 2048,
    works: /^2047 scored in 1$/,
    past: /^2048 scored in 2$/,
  },
  {
    limit: "A request to a",
    shape: "one step",
    play: (size, rig) => rig.drive("oneStep", size),
    step: 2048,
    works: /^1 scored in 1$/,
    past: /one step's input is 4194304 bytes/,
  },
  {
    limit: "Its reply",
    async play(size, rig, isPast) {
      const server = await modelServer(rig);
      server.answer = (request) => paddedReply(firstValues(request), size);
      const model = `{ server: "127.0.0.1:${server.port}", name: m, timeout: 1m }`;
      const plant = `max_age: 1s\npredictions: [{ name: p, step: 1s, features: { a: a }, model: ${model} }]`;
      return rig.run(...running(plant, readings(["a"], 11).replace(/\n.*/, "")), isPast ? 1 : 0);
    },
    works: /\b10 metric rows/,
    past: /larger than max/,
  },
  {
    limit: "A file that [`deploy`]",
    play: (size, rig) => rig.drive("fetchedFile", size),
    works: saying("# bytes"),
    past: /sends more than 4096 MiB/,
  },
  ...["MLmodel", "scoring-config.json"].map((file): Trial => ({
    limit: "A version's `MLmodel`",
    shape: file,
    play: (size, rig, isPast) => deploying(rig, file, size, isPast ? 1 : 0),
    works: DEPLOYED,
    past: /sends more than 1 MiB/,
  })),
  {
    limit: "Any other answer",
    play: (size, rig, isPast) => deploying(rig, "search", size, isPast ? 1 : 0),
    works: DEPLOYED,
    past: /sends more than 64 MiB/,
  },
];
