import assert from "node:assert/strict";
import { Receiver } from "../notify/receivers.js";
import { accountFor, ACCOUNTS, titleOf } from "./accounts.js";
import { refuseStrangers } from "./addresses.js";
import { atDesks } from "./desk.js";
import { isExcused } from "./not-run.js";
import { parsePage } from "./pages.js";
import { commandsOf } from "./script.js";
import { assertShows } from "./shown.js";

function blocksOf(...blocks: [language: string, text: string][]) {
  const markdown = blocks.map(([language, text]) => `\`\`\`${language}\n${text}\n\`\`\`\n`);
  return parsePage("docs/new.md", markdown.join("")).blocks;
}

describe("the tests of the manual", () => {
  it("leave no block out", () => {
    assert.deepEqual(ACCOUNTS.unaccounted.map(titleOf), [], "docs/testing.md says what to do");
  });

  it("take a new command, its output and a plant as they are, and no other sample", () => {
    const blocks = blocksOf(
      ["sh", "millrace check plant.yaml"],
      ["", "measured"],
      ["sh", "millrace replay --source archive --sink pubsub://acme/readings"],
      ["yaml", "max_age: 1m"],
      ["", "stray"],
      ["sql", "SELECT 1"],
    );
    const { commands, serviceCommands, plants, unaccounted } = accountFor(blocks);
    assert.deepEqual(commands, [{ block: blocks[0], output: blocks[1] }]);
    assert.deepEqual(serviceCommands, [{ block: blocks[2], output: undefined }]);
    assert.deepEqual([plants, unaccounted], [[blocks[3]], blocks.slice(4)]);
  });

  it("read commands as a shell does", () => {
    const script = `# A remark's no command.\nA="1 2"\nexport B=3\none $A \\\n  'x #\ny' &  # aside\n# {}\ntwo`;
    assert.deepEqual(commandsOf(blocksOf(["sh", script])[0]), [
      { text: "one 1 2 'x #\ny'", exports: ["export B=3"], shown: "{}" },
      { text: "two", exports: ["export B=3"], shown: undefined },
    ]);
  });

  it("compare whole lines of output", () => {
    assertShows("a\nb (1) c\nd\n", "b (…) c\nd\n");
    assert.throws(() => assertShows("Read 120\n", "Read 12\n"));
  });

  it("check what they can of a command that they do not run", () => {
    assert.deepEqual(["npm test", "npm publish"].map(isExcused), [true, false]);
    assert.throws(() => isExcused("npm run test:nothing"), /no script/);
  });

  // These are only read, and never run.
  for (const command of [
    "millrace run p --source mqtt://broker/a",
    "millrace run p --source mqtt://127.0.0.1/a",
    "millrace run p --formulas postgres://me@127.0.0.1:2/a",
    "millrace run p --server models:8081",
    "millrace run p --source pubsub://acme/a",
    "millrace run p --source gs://acme/a",
    "millrace run p --source bigquery://acme/a",
    "millrace run p --sink datastore://acme",
    "millrace run p --runner flink",
    "millrace run p --metrics 9464",
    "millrace run p --sink /srv/out",
    "millrace dataflow drain job",
    "millrace serve m",
    "millrace serve m --listen 0.0.0.0:1",
    "curl localhost:1/a",
    "curl historian/a",
  ]) {
    it(`refuse ${command}`, () => {
      const environment = { BIGQUERY_EMULATOR_HOST: "127.0.0.1:1" };
      const reach = { folder: "/desk", ports: new Set(["1"]), environment };
      assert.throws(() => refuseStrangers(command, reach), /Refusing/);
      refuseStrangers("millrace serve /desk/m --listen 127.0.0.1:1", reach);
    });
  }

  describe("at a desk", () => {
    const test = atDesks(2);

    test("fail on a wrong flag, and run no program that they do not know", async (desk) => {
      await assert.rejects(desk.run("millrace check plant.yaml --strikt | head"), /unknown option/);
      await assert.rejects(desk.run("millrace --version && uname"), /No test runs uname/);
    });

    test("stop a connection to an address that a file holds, unless it is theirs", async (desk) => {
      const server = await new Receiver().start();
      desk.atEnd(() => server.stop());
      desk.write("call.js", `fetch("${server.url}")`);
      assert.match(await desk.run("node call.js", 70), /fence stopped/);
      assert.equal(server.requests.length, 0);
      desk.own(server.url);
      await desk.run("node call.js");
      assert.equal(server.requests.length, 1);
    });
  });
});
