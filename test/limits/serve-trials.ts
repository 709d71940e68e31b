import { once } from "node:events";
import { request, type IncomingMessage } from "node:http";
import { connect, type Socket } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, constants, deflateSync, gzipSync } from "node:zlib";
import { MODEL_TYPES } from "../../proto/model-descriptor.js";
import { pmml } from "../models/pmml-text.js";
import { names, occurrences, padded, saying } from "./inputs.js";
import type { Files, Rig } from "./rig.js";
import { stated } from "./stated.js";
import { descriptor } from "./stream-trials.js";
import { repeated, type Sign, type Trial } from "./trial.js";

const MODEL = { "m.pmml": pmml() };
const SEVEN = /^200 .*"predictions":\[(?:7,)*7\]/;
const ROW = '{"x":7,"y":1}';

function records(rows: number, row: string): string {
  return `{"dataframe_records":[${repeated(rows, () => row, ",")}]}`;
}

/** t = x, with more inputs that it does not use. */
function wide(inputs: number): string {
  const more = names(inputs - 2);
  const before = (element: string, rest: string): [string, string] => [
    `<${element} name="y"`,
    `${more.map((name) => `<${element} name="${name}" ${rest}/>`).join("")}<${element} name="y"`,
  ];
  return pmml()
    .replace(...before("DataField", 'dataType="double"'))
    .replace(...before("MiningField", ""));
}

/** A POST on a connection of its own, whose body is still to be written. */
function begin(url: string, bytes: number, headers: object = {}) {
  const sending = request(url, {
    method: "POST",
    agent: false,
    headers: { "content-type": "application/json", "content-length": bytes, ...headers },
  });
  const reply = once(sending, "response").then(async ([response]: IncomingMessage[]) => {
    const wait = response.headers["retry-after"];
    return `${response.statusCode} ${wait ? "Retry-After " : ""}${await text(response)}`;
  });
  // A server that has answered may hang up on the rest.
  sending.on("error", () => undefined);
  return { sending, reply };
}

function post(url: string, body: string | Buffer, headers?: object): Promise<string> {
  const { sending, reply } = begin(url, Buffer.byteLength(body), {
    connection: "keep-alive",
    ...headers,
  });
  sending.end(body);
  return reply.finally(() => sending.destroy());
}

/** As in "8 × 200, 1 × 503". */
function tally(replies: readonly string[]): string {
  const heads = replies.map((reply) => /^\w+(?: Retry-After)?/.exec(reply)![0]);
  const count = (head: string) => `${heads.filter((one) => one === head).length} × ${head}`;
  return [...new Set(heads)].sort().map(count).join(", ");
}

async function scoringUrl(rig: Rig, flags = "", files: Files = {}): Promise<string> {
  const { url } = await rig.serve(`m.pmml ${flags}`.trim(), { ...MODEL, ...files });
  return `${url}/invocations`;
}

function asking(
  limit: string,
  body: (size: number) => string,
  past: Sign,
  {
    flags = "",
    files = {},
    ...rest
  }: { flags?: string; files?: Files; works?: Sign; shape?: string; mib?: number } = {},
): Trial {
  const play = async (size: number, rig: Rig) =>
    post(await scoringUrl(rig, flags, files), body(size));
  return { limit, play, works: SEVEN, past, ...rest };
}

function featuresOf(keys: readonly string[]) {
  const files = { "f.csv": `key,x\n${keys.map((key) => `${key},7\n`).join("")}` };
  return { flags: "--features f.csv", files };
}

function keyed(keys: readonly string[]): string {
  return JSON.stringify({ dataframe_records: keys.map((key) => ({ key, y: 1 })) });
}

/** What a socket is sent in answer to a GET, whose last line break waits for `ready`. */
async function pinging(socket: Socket, ready: Promise<unknown>): Promise<string> {
  const reply = new Promise<string>((resolve) => {
    socket.once("data", (head) => resolve(head.toString().slice("HTTP/1.1 ".length)));
    socket.on("error", () => undefined).once("close", () => resolve("closed"));
  });
  socket.write("GET /ping HTTP/1.1\r\nHost: localhost\r\n");
  await ready;
  socket.write("\r\n");
  return reply;
}

function socketTo(rig: Rig, url: string): Socket {
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  rig.keep({ stop: () => socket.destroy() });
  return socket;
}

/** Serves a stream of models of these sizes, and asks each in turn. A format of ours tells of each load. */
async function streamed(rig: Rig, sizes: readonly number[]): Promise<string> {
  const format = `exports.modelFormats = { told: { recognises: () => false, load() {
    console.error("a load");
    const [inputs, outputs] = ["x", "prediction"].map((name) => [{ name, type: "double" }]);
    return { inputs, outputs, predict: ([xs]) => ({ columns: [[...xs]] }) };
  } } };`;
  rig.set({ MILLRACE_MODEL_FORMATS: rig.path("told.cjs") });
  for (const [at, bytes] of sizes.entries()) {
    const more = { modeltype: MODEL_TYPES.CUSTOM, format: "told" };
    rig.write({
      [`models/${at}.pb`]: descriptor(`m${at}`, 1000, { ...more, data: Buffer.alloc(bytes) }),
    });
  }
  const { url, log } = await rig.serve("--model-stream models", { "told.cjs": format });
  const replies: string[] = [];
  for (const at of sizes.keys()) {
    replies.push(await post(`${url}/models/m${at}/invocations`, records(1, ROW)));
  }
  const again = occurrences(log(), /^a load$/gm) - replies.filter((one) => SEVEN.test(one)).length;
  return `${tally(replies)}; ${again > 0 ? "some" : "none"} loaded again\n${log().replaceAll("a load\n", "")}`;
}

/** As few models as hold `bytes`. */
function sharing(bytes: number): number[] {
  const most = stated("A model in a [model");
  return Array.from({ length: Math.ceil(bytes / most) }, (_, at) =>
    Math.min(most, bytes - at * most),
  );
}

const ENCODERS = {
  identity: (body: string) => body,
  gzip: gzipSync,
  deflate: deflateSync,
  br: (body: string) =>
    brotliCompressSync(body, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } }),
};

function withUnused(list: string): string {
  return records(1, `{"c":${list},${ROW.slice(1)}`);
}

const ITEMS = {
  lists: (size: number) => withUnused(`[${"[],".repeat(size - 3)}[]]`),
  items: (size: number) => withUnused(`[${"NaN,".repeat(size - 1)}1]`),
};

/** An upload ends this long before the time that it is given, which the server checks each second. */
const MARGIN_MS = 2000;

export const SERVE_TRIALS: readonly Trial[] = [
  ...Object.entries(ENCODERS).map(([shape, encode]): Trial => ({
    limit: "`--max-body`, as sent",
    shape,
    play: async (size, rig) =>
      post(await scoringUrl(rig), encode(padded(`${records(1, ROW)}…`, size)), {
        "content-encoding": shape,
      }),
    works: SEVEN,
    past: /^413 .*8388608 bytes/,
  })),
  {
    limit: "The greatest `--max-body`",
    async play(size, rig, isPast) {
      if (isPast) return rig.run(`serve m.pmml --listen 0 --max-body ${size}`, MODEL, 2);
      const row = `{${repeated(200, (at) => `"c${at}":1.5,`)}${ROW.slice(1)}`;
      return post(
        await scoringUrl(rig, `--max-body ${size}`),
        padded(`${records(100_000, row)}…`, size),
      );
    },
    mib: 3072,
    works: SEVEN,
    past: /up to 256MiB/,
  },
  {
    limit: "All bodies held",
    async play(count, rig) {
      const url = await scoringUrl(rig);
      const body = Buffer.from(padded(`${records(1, ROW)}…`, stated("`--max-body`, as sent")));
      const uploads = Array.from({ length: count }, () =>
        begin(url, body.length, { connection: "keep-alive" }),
      );
      const replies = uploads.map(({ reply }) => reply);
      for (const { sending } of uploads) sending.write(body.subarray(0, -1));
      await Promise.race([...replies, sleep(5000)]);
      for (const { sending } of uploads) sending.end(body.subarray(-1));
      return tally(await Promise.all(replies));
    },
    works: saying("# × 200"),
    past: /× 200, \d × 503 Retry-After$/,
  },
  asking("`--max-rows`", (size) => records(size, ROW), /^413 .*100000 rows/),
  asking(
    "Columns, or members",
    (size) => records(1, `{${repeated(size - 2, (at) => `"c${at}":1,`)}${ROW.slice(1)}`),
    /^413 .*50000 columns/,
  ),
  asking(
    "Rows × (inputs + outputs)",
    (size) =>
      records(Math.ceil(size / 1000), ROW).replace(
        "[{",
        `[{${repeated(997, (at) => `"s${at}":1,`)}`,
      ),
    /^413 .*10000000/,
    { files: { "m.pmml": wide(999) } },
  ),
  ...Object.entries(ITEMS).map(([shape, body]) =>
    asking("Lists in a body", body, /^413 .*20000000 lists, or items/, {
      shape,
      flags: "--max-body 256MiB",
    }),
  ),
  {
    limit: "Lists in a body",
    shape: "a CSV row",
    play: async (size, rig) =>
      post(await scoringUrl(rig, "--max-body 256MiB"), `x,y\n7,1\n7${",".repeat(size - 1)}`, {
        "content-type": "text/csv",
      }),
    works: /^200 .*"predictions":\[7,null\]/,
    past: /^413 .*20000000 lists, or items/,
  },
  asking(
    "Values to look up",
    (size) => keyed(names(size)),
    /^413 .*20000 values/,
    featuresOf(names(20_001)),
  ),
  asking(
    "Bytes of a key",
    (size) => keyed([padded("é…", size, "k")]),
    /^200 .*a key is text of up to 1500 bytes/,
    featuresOf([1500, 1501].map((bytes) => padded("é…", bytes, "k"))),
  ),
  {
    limit: "Rows whose errors",
    async play(size, rig) {
      const reply = await post(await scoringUrl(rig), records(size, '{"x":"no","y":1}'));
      return `${occurrences(reply, /"row":/g)} listed of ${occurrences(reply, /\bnull\b/g)}`;
    },
    works: saying("# listed of #"),
    past: saying("# listed of #+"),
  },
  asking(
    "Levels of JSON",
    (size) => records(1, `{"c":${"[".repeat(size - 3)}${"]".repeat(size - 3)},${ROW.slice(1)}`),
    /^400 .*16 levels/,
  ),
  {
    limit: "Dimensions of a",
    async play(size, rig) {
      const shape = Array<number>(size).fill(1);
      const inputs = ["x", "y"].map((name) => ({ name, shape, datatype: "FP64", data: [7] }));
      const { url } = await rig.serve("m.pmml", MODEL);
      return post(`${url}/v2/models/m/infer`, JSON.stringify({ inputs }));
    },
    works: /^200 .*"data":\[7\]/,
    past: /^400 .*up to 8 whole numbers/,
  },
  {
    limit: "`--rate`",
    async play(size, rig) {
      rig.stopClock();
      const [url, replies] = [await scoringUrl(rig), [] as string[]];
      while (replies.length < size) replies.push(await post(url, records(1, ROW)));
      return `${tally(replies)}; health ${(await fetch(new URL("/health", url))).status}`;
    },
    works: saying("# × 200; health 200"),
    past: saying("# × 200, 1 × 429 Retry-After; health 200"),
  },
  {
    limit: "`--timeout`",
    async play(ms, rig) {
      const body = records(1, ROW);
      const { sending, reply } = begin(await scoringUrl(rig), body.length);
      sending.write(body.slice(0, -1));
      await sleep(ms - MARGIN_MS);
      sending.end(body.slice(-1));
      return reply;
    },
    step: 2 * MARGIN_MS,
    works: SEVEN,
    past: /^408 /,
  },
  {
    limit: "Of that, for its headers",
    play: async (ms, rig) => pinging(socketTo(rig, await scoringUrl(rig)), sleep(ms - MARGIN_MS)),
    step: 2 * MARGIN_MS,
    works: /^200 /,
    past: /^408 /,
  },
  {
    limit: "Connections",
    async play(size, rig) {
      const [url, replies] = [await scoringUrl(rig), [] as string[]];
      while (replies.length < size)
        replies.push(await pinging(socketTo(rig, url), Promise.resolve()));
      return tally(replies);
    },
    works: saying("# × 200"),
    past: saying("# × 200, 1 × closed"),
  },
  ...[2, 100].map((columns): Trial => ({
    limit: "Cells of a table",
    shape: `${columns} columns`,
    async play(size, rig, isPast) {
      const [header, cells] = [
        ["key", "x", ...names(columns - 2)].join(),
        ",7".repeat(columns - 1),
      ];
      const files = {
        "f.csv": `${header}\n${repeated(size / columns, (at) => `k${at}${cells}\n`)}`,
      };
      if (isPast)
        return rig.run("serve m.pmml --listen 0 --features f.csv", { ...MODEL, ...files }, 2);
      return post(
        await scoringUrl(rig, "--features f.csv", files),
        keyed([`k${size / columns - 1}`]),
      );
    },
    step: columns,
    works: SEVEN,
    past: /the table is over 10000000 cells/,
  })),
  {
    limit: "All streamed models",
    play: (size, rig) => streamed(rig, sharing(size)),
    works: /^32 × 200;/,
    past: /^32 × 200, 1 × \d+[^]*over 1 GiB together/,
  },
  {
    limit: "Streamed models that",
    play: (size, rig) => streamed(rig, Array<number>(size).fill(1)),
    works: /^1000 × 200; none loaded again/,
    past: /^1001 × 200; some loaded again/,
  },
  {
    limit: "Their files, together",
    play: (size, rig) => streamed(rig, sharing(size)),
    works: /^8 × 200; none loaded again/,
    past: /^9 × 200; some loaded again/,
  },
];
