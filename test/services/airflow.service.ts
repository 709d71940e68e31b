import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { ndjson, rowsIn, succeeding, valuesIn } from "../cli/command.js";
import { Desk } from "../manual/desk.js";
import { provideFiles } from "../manual/files.js";
import { blockWith } from "../manual/pages.js";
import {
  DAGS,
  LIMIT_MS,
  environmentOf,
  migratedHome,
  python,
  runDag,
  type Settings,
} from "./airflow.js";
import { startGcs, type GcsEmulator } from "./gcs.js";
import { startMailpit } from "./mailpit.js";
import { MILLRACE_COMMAND } from "./mlserver.js";
import { START_TIMEOUT_MS, installed } from "./server-process.js";
import { sideBySide, type Bench } from "./side-by-side.js";

/** A shell or Jinja would each make something else of it. */
const AWKWARD = "a b; $(touch hacked) `id` '{{ 7 + 7 }}'";

describe("the nightly recovery DAG and the daily report's, under Airflow", () => {
  let migrated: string;
  let gcs: GcsEmulator;
  before(async function () {
    this.timeout(LIMIT_MS + START_TIMEOUT_MS);
    gcs = await startGcs();
    migrated = await migratedHome();
  });
  const test = sideBySide(2);
  after(async () => {
    await gcs?.stop();
    rmSync(migrated, { recursive: true, force: true });
  });

  /** Runs one night in a new database, and gives each task's state. */
  async function night(bench: Bench, settings: Settings) {
    const { states, log } = await runDag(bench, migrated, "millrace_recovery", settings);
    return { states: `${states.late_files} ${states.recover}`, log };
  }

  function local(bench: Bench, sink = "out"): Settings {
    return {
      MILLRACE_COMMAND,
      MILLRACE_PLANT: bench.path("plant.yaml"),
      MILLRACE_SINK: bench.path(sink),
      MILLRACE_ARCHIVE: bench.path("archive"),
    };
  }

  async function described(bench: Bench, settings: Settings) {
    const args = [resolve("test/services/airflow_describe.py"), join(DAGS, "millrace_recovery.py")];
    const { ok, stdout, log } = await python(bench.path(), args, settings);
    assert.ok(ok, log);
    return JSON.parse(stdout.trimEnd().split("\n").at(-1)!) as Record<string, unknown>;
  }

  test("repairs a sink with the local command, and skips the night after", async (bench) => {
    bench.write("plant.yaml", "lateness: 5s\ncalculated: [{ name: twice, formula: 2 * x }]");
    bench.write("in.ndjson", ndjson({ x: "1@0 3@600 2@300" }));
    const run = "run plant.yaml --source in.ndjson --streaming --archive archive --sink";
    await succeeding(bench.path(), [...run.split(" "), AWKWARD]);
    const sink = bench.path(AWKWARD);
    assert.equal(valuesIn(sink, "twice"), "2@0 6@600");

    const first = await night(bench, local(bench, AWKWARD));
    assert.equal(first.states, "success success", first.log);
    assert.deepEqual([valuesIn(sink, "twice"), rowsIn(sink, "late")], ["2@0 4@300 6@600", []]);

    mkdirSync(join(sink, "late/2024-05-08"), { recursive: true });
    bench.write(`${AWKWARD}/late/2024-05-08/.millrace-half-written`, "");
    const second = await night(bench, local(bench, AWKWARD));
    assert.equal(second.states, "skipped skipped", second.log);
  });

  test("repairs a sink by the manual's commands", async (bench) => {
    const desk = new Desk(bench);
    cpSync(join(migrated, "airflow.db"), desk.path("airflow.db"));
    const { PATH, ...settings } = environmentOf(desk.path(), {});
    Object.assign(desk.environment, settings, { PATH: `${desk.path(".bin")}:${PATH}` });
    desk.install("airflow", `exec '${installed("airflow", "bin/python")}' -m airflow "$@"`);
    await provideFiles("plant.yaml out archive", desk.path("srv"));
    assert.equal(rowsIn(desk.path("srv/out"), "late").length, 1);
    await desk.follow(blockWith("docs/airflow.md", "airflow dags test"));
    assert.equal(rowsIn(desk.path("srv/out"), "late").length, 0);
  });

  test("mails the report of the day before its run, by the plant's clocks", async (bench) => {
    const mailpit = await startMailpit(bench.path());
    bench.atEnd(() => mailpit.stop());
    bench.write("plant.yaml", "timezone: America/Chicago\nmetrics: { x: { lower: 1 } }");
    // The run is at 00:30 UTC on the 9th, when Chicago's last whole day is the 7th.
    const x = "9@2024-05-07T04:00Z 2@2024-05-07T06:00Z 4@2024-05-07T07:00Z 6@2024-05-08T04:00Z";
    const { states, schedules, log } = await runDag(bench, migrated, "millrace_report", {
      ...local(bench),
      ...mailpit.environment,
      MILLRACE_REPORT_SOURCE: bench.write(AWKWARD, ndjson({ x })),
      MILLRACE_REPORT_TO: "qa@plant.example, lead@plant.example",
      MILLRACE_REPORT_OUT: bench.path("latest.html"),
    });
    assert.deepEqual([states.report, schedules.millrace_report], ["success", "0 7 * * *"], log);
    const mails = (await mailpit.mails()).map(({ Subject, To }) => [Subject, To.length]);
    assert.deepEqual(mails, [["Run report, 2024-05-07: 1 run, worst x (Cpk 0.50)", 2]]);
    assert.ok(existsSync(bench.path("latest.html")));
  });

  test("finds an earlier day's late file on gs://, and no other file", async (bench) => {
    const bucket = await gcs.bucket();
    const settings = {
      ...local(bench),
      ...gcs.environment(),
      MILLRACE_SINK: bucket.uri("out"),
      // Only the sensor is under test here.
      MILLRACE_COMMAND: "true",
    };
    await bucket.put("out/later/rows.ndjson", "{}");
    const quiet = await night(bench, settings);
    assert.equal(quiet.states, "skipped skipped", quiet.log);
    await bucket.put("out/late/2024-05-01/late-2024-05-01-all.ndjson", "{}");
    const busy = await night(bench, settings);
    assert.equal(busy.states, "success success", busy.log);
  });

  test("runs with no sensor when told to, and fails with the command's reason", async (bench) => {
    const { states, log } = await night(bench, { ...local(bench), MILLRACE_ALWAYS: "true" });
    assert.equal(states, "undefined failed", log);
    assert.match(log, /exited with 2: .*no such plant file/);
  });

  test("fails, and does not skip, if the sink is missing", async (bench) => {
    const { states, log } = await night(bench, local(bench));
    assert.equal(states, "failed upstream_failed", log);
    assert.ok(log.includes("Check MILLRACE_SINK") && !existsSync(bench.path("out")));
  });

  test("renders a Flex Template's launch at 00:30, with its settings as they are", async (bench) => {
    const sink = `gs://acme/${AWKWARD}`;
    const description = await described(bench, {
      MILLRACE_SINK: sink,
      MILLRACE_ARCHIVE: "gs://acme/archive",
      MILLRACE_TEMPLATE: "gs://acme/templates/recover.json",
      MILLRACE_PROJECT: "acme",
      MILLRACE_REGION: "europe-west3",
      MILLRACE_TIMEZONE: "Europe/Berlin",
      MILLRACE_DATAFLOW_ENVIRONMENT: '{"maxWorkers": 4}',
    });
    assert.deepEqual(description, {
      next_run: "2031-07-01T22:30:00+00:00",
      upstream: ["late_files"],
      operator: "DataflowStartFlexTemplateOperator",
      request: {
        projectId: "acme",
        location: "europe-west3",
        launchParameter: {
          jobName: "millrace-recovery",
          containerSpecGcsPath: "gs://acme/templates/recover.json",
          parameters: { source: `${sink}/late`, sink, archive: "gs://acme/archive" },
          environment: { maxWorkers: 4 },
        },
      },
    });
  });
});
