import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { endOf, rowsIn } from "../../cli/command.js";
import type { ApiJob } from "../../dataflow/api-stand-in.js";
import type { Desk, DeskTest } from "../../manual/desk.js";
import { isExcused } from "../../manual/not-run.js";
import { blockWith } from "../../manual/pages.js";
import { commandsOf } from "../../manual/script.js";
import { HOST } from "../ports.js";
import { privateNetwork } from "../private-network.js";
import { JOB_PORTS, startRunner } from "../runners.js";
import { startServer } from "../server-process.js";
import { servers } from "./servers.js";
import { dataflowOf, placeOf } from "./substitutions.js";

function standInForDocker(desk: Desk): void {
  desk.install("docker", 'echo docker "$@"');
  desk.programs.add("dataflow/build-images.sh");
}

export function cloudCases(it: DeskTest): void {
  it("runs jobs on the runners, started as shown in a network of their own", async (desk) => {
    const network = await privateNetwork();
    desk.atEnd(() => network.close());
    await network.admit((await servers.pubsub()).port);
    symlinkSync(resolve(".cache"), desk.path(".cache"));
    const env = {
      ...desk.environment,
      PATH: process.env.PATH,
      TMPDIR: desk.path(),
      JAVA_TOOL_OPTIONS: `-Xmx2g -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -Djava.io.tmpdir=${desk.path()}`,
    };
    const isReady = (log: string) =>
      /Serving JobManagement|now running|Listening for beam/.test(log);
    for (const { text } of commandsOf(blockWith("docs/runners.md", "FlinkJobServerDriver"))) {
      if (isExcused(text)) continue;
      const command = network.enter("bash", ["-c", `exec ${text}`]);
      const server = await startServer(...command, isReady, { cwd: desk.path(), env });
      desk.atEnd(() => server.stop());
    }
    desk.enter = network.enter("env", []).flat();
    for (const command of commandsOf(blockWith("docs/runners.md", "--runner prism"))) {
      const runner = /--runner (\w+)/.exec(command.text)![1] as keyof typeof JOB_PORTS;
      const given = command.text.replace(` --job-endpoint localhost:${JOB_PORTS[runner]}`, "");
      const endpoint = desk.own(`${HOST}:${JOB_PORTS[runner]}`);
      await desk.type({ ...command, text: `${given} --job-endpoint ${endpoint}` });
      await desk.stopAll();
    }
    assert.ok(rowsIn(desk.path("out"), "rollups").length > 200);
  });

  it("starts Dataflow's jobs, which Prism runs if they end", async (desk) => {
    const [api, gcs, prism] = [
      await dataflowOf(desk),
      await servers.gcs(),
      await startRunner("prism"),
    ];
    desk.atEnd(() => prism.stop());
    await prism.network.admit(gcs.port);
    await desk.run(
      "millrace template build plant.yaml --image acme.test/millrace:1 --out dataflow",
    );
    // In place of the image's `npm install`.
    symlinkSync(resolve("node_modules"), desk.path("dataflow/worker/package/node_modules"));
    const runOnPrism = async ({ environment }: ApiJob): Promise<string> => {
      const graph = environment!.sdkPipelineOptions.options.pipelineUrl;
      const script = join(__dirname, "../dataflow-jobs.js");
      const args = [script, "staged", prism.endpoint, graph, desk.path("dataflow/worker/boot")];
      return (await endOf(prism.network.node(args, { env: gcs.environment() }))).stdout;
    };
    api.onCreate = async (job) => {
      if (job.type !== "JOB_TYPE_BATCH") return;
      const outcome = await runOnPrism(job).catch(String);
      if (outcome.includes("DONE")) job.currentState = "JOB_STATE_DONE";
      else [api.errors[0], job.currentState] = [outcome, "JOB_STATE_FAILED"];
    };
    const [batch, stream, recovery] = commandsOf(
      blockWith("docs/dataflow.md", "--runner dataflow"),
    );
    // The stand-in runs no stream, so the batch leaves the archive that the stream would.
    await desk.type({ ...batch, text: `${batch.text} --archive gs://acme/archive` });
    for (const command of [stream, recovery]) await desk.type(command);
    assert.deepEqual(
      api.jobs.map(({ currentState }) => currentState),
      ["JOB_STATE_DONE", "JOB_STATE_RUNNING", "JOB_STATE_DONE"],
    );
  });

  it("launches a template, with a stand-in for Docker", async (desk) => {
    standInForDocker(desk);
    await desk.follow(blockWith("docs/dataflow.md", "template launch"));
    const [{ url }] = (await dataflowOf(desk)).requests;
    assert.match(url, /flexTemplates:launch$/);
  });

  it("moves readings between warehouses, and queries each", async (desk) => {
    const table = "clickhouse://db.example.com/plant";
    await desk.run(
      `millrace run plant.yaml --source ${table}/sensors --sink ${table} --sink out --archive archive`,
    );
    await desk.follow(blockWith("docs/warehouses.md", "millrace run"));
    const queries = blockWith("docs/warehouses.md", "rollups FINAL").text.split("\n");
    for (const [at, kind] of (["clickhouse", "bigquery"] as const).entries()) {
      const place = await placeOf(desk, kind, "plant");
      const query = queries[at]
        .split(";")[0]
        .replace(/plant\.(\w+)/, (_, name: string) => place.path(name));
      await place.execute(
        `CREATE TABLE ${place.path("shown")} ${["ENGINE = Log", ""][at]} AS ${query}`,
      );
      const count = rowsIn(desk.path("out"), "rollups").length;
      const unless = [
        `throwIf(count() != ${count})`,
        `IF(COUNT(*) = ${count}, 0, ERROR('miscounted'))`,
      ][at];
      await place.execute(`SELECT ${unless} FROM ${place.path("shown")}`);
    }
  });
}
