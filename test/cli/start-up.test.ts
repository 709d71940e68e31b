import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { crc32 } from "node:zlib";
import { scratchFolder } from "../scratch-folder.js";
import { MAIN, ndjson, rowsIn } from "./command.js";

const startUp = (name: string): string => JSON.stringify(join(MAIN, "../start-up", name));

function node(cwd: string, ...args: string[]): string {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: "utf8" });
  assert.equal(status, 0, stderr);
  return stdout.trim();
}

describe("the code cache", () => {
  const folder = scratchFolder();
  const cacheFile = (build = ""): string =>
    folder.path(`${build}code-cache/${readdirSync(folder.path(`${build}code-cache`))[0]}`);
  const printing = (word: string): string => `console.log("${word}");`;
  const entries = (build = "") =>
    deserialize(readFileSync(cacheFile(build)).subarray(4)) as Map<string, { code: Buffer }>;
  const start = (): string => node(folder.path(), "start.js");

  beforeEach(() => {
    const use = `require(${startUp("code-cache.js")}).useCodeCache(__dirname, "test");`;
    folder.write("start.js", `${use} require("./job.js");`);
    folder.write("job.js", printing("old"));
  });

  it("runs a source that has changed and kept its length", () => {
    assert.deepEqual([start(), start()], ["old", "old"]);
    folder.write("job.js", printing("new"));
    assert.deepEqual([start(), start()], ["new", "new"]);
  });

  it("is done without where it cannot be written", () => {
    folder.write("code-cache", "A file is in the folder's place, which stops even root.");
    assert.deepEqual([start(), start()], ["old", "old"]);
  });

  it("leaves a module its import(), require.resolve and errors", () => {
    folder.write("later.mjs", 'export const word = "later";');
    folder.write("job.js", 'require("./lazy"); console.log(require.resolve("./lazy"));');
    folder.write("lazy.js", 'import("./later.mjs").then(({ word }) => console.log(word));');
    const lines = `${folder.path("lazy.js")}\nlater`;
    assert.deepEqual([start(), start()], [lines, lines]);

    folder.write("job.js", 'try { require("./gone.js") } catch ({ code }) { console.log(code) }');
    folder.write("gone.js", printing("here"));
    assert.equal(start(), "here");
    rmSync(folder.path("gone.js"));
    assert.equal(start(), "MODULE_NOT_FOUND");
  });

  it("runs the code that it holds, and does not write it again", () => {
    start();
    const forged = {
      ...entries().get(folder.path("job.js")),
      sourceChecksum: crc32(printing("new")),
    };
    const content = serialize(new Map([[folder.path("job.js"), forged]]));
    const checksum = Buffer.from(crc32(content).toString(16).padStart(8, "0"), "hex");
    writeFileSync(cacheFile(), Buffer.concat([checksum, content]));
    folder.write("job.js", printing("new"));
    const { ino } = statSync(cacheFile());
    assert.deepEqual([start(), statSync(cacheFile()).ino], ["old", ino]);
  });

  it("holds the build and its packages, no module of a user's, and none that is gone", () => {
    const use = `require(${startUp("code-cache.js")}).useCodeCache(__dirname, "test");`;
    const own = folder.write("node_modules/users/index.js", 'require("./secret.js");');
    folder.write("node_modules/users/secret.js", printing("secret"));
    const used = folder.write("node_modules/used/index.js", "");
    const gone = folder.write("build/gone.js", "");
    const job = folder.write("build/job.js", `require("used"); require(${JSON.stringify(own)});`);
    const kept = (imports: string): string[] => {
      folder.write("build/start.js", `${use} ${imports}`);
      assert.equal(node(folder.path(), "build/start.js"), imports.includes("job") ? "secret" : "");
      return [...entries("build/").keys()];
    };
    assert.deepEqual(kept('require("./gone.js");'), [gone]);
    rmSync(gone);
    assert.deepEqual(kept('require("./job.js");'), [job, used]);
  });

  it("replaces a file that is cut short, or has a changed byte", () => {
    start();
    const whole = readFileSync(cacheFile());
    const changed = ["old", "code", "job.js"].map((word) => {
      const bytes = Buffer.from(whole);
      bytes[whole.indexOf(word)] ^= 1;
      return bytes;
    });
    for (const damaged of [...changed, whole.subarray(0, -20), Buffer.alloc(0)]) {
      writeFileSync(cacheFile(), damaged);
      assert.equal(start(), "old");
      assert.notDeepEqual(readFileSync(cacheFile()), damaged);
    }
  });
});

describe("deferred imports", () => {
  const folder = scratchFolder();

  it("spare a plain run gRPC, BSON, the unused parts of zod and YAML, and the loader of ES modules", () => {
    folder.write("plant.yaml", "rollups: { windows: [1m] }");
    folder.write("in.ndjson", ndjson({ speed: "4@10 6@20" }));
    const list = folder.write(
      "list.js",
      `process.on("exit", () =>
        console.log([...Object.keys(require.cache), ...process.moduleLoadList].join("\\n")));`,
    );
    const run = "run plant.yaml --source in.ndjson --sink out".split(" ");
    const loaded = node(folder.path(), "--require", list, MAIN, ...run);
    assert.deepEqual(
      rowsIn(folder.path("out"), "rollups").map(({ sum }) => sum),
      [10],
    );
    assert.match(loaded, /direct_runner\.js/);
    const spared =
      /.*(grpc-js|bson|zod.v4.locales|json-schema-processors|stringifyString|cjs-module-lexer).*/g;
    assert.deepEqual(loaded.match(spared), null);
  });

  it("load when they are used", () => {
    const script = `
      require(${startUp("deferred-imports.js")}).deferRareImports();
      require("./dist/sdk/beam.js");
      const { Reader, Writer } = require("protobufjs");
      const coder = new (require("apache-beam/coders/js_coders").BsonObjectCoder)();
      const writer = new Writer();
      coder.encode({ speed: 4 }, writer);
      console.log(coder.decode(new Reader(writer.finish())).speed);
      const [z, yaml] = [require("zod/mini"), require("yaml")];
      console.log(typeof z.locales.de().localeError, z.toJSONSchema(z.string()).type);
      console.log(yaml.CST.resolveAsScalar({ type: "scalar", offset: 0, source: "x" }).value);
      console.log(yaml.stringify({ a: ["1", 2] }));`;
    assert.equal(
      node(process.cwd(), "--eval", script),
      '4\nfunction string\nx\na:\n  - "1"\n  - 2',
    );
  });
});
