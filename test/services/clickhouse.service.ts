import assert from "node:assert/strict";
import { withEnvironment } from "../environment.js";
import { millrace, ndjson, rowsIn, succeeding } from "../cli/command.js";
import { canonical, hours, metric, publish, state } from "../io/write/runs.js";
import { scratchFolder } from "../scratch-folder.js";
import { startClickHouse } from "./clickhouse.js";
import { mosquittoTool } from "./mosquitto.js";
import { HOST } from "./ports.js";
import { commitRun, sinkFor, staged } from "./sink-runs.js";
import { startStatementFaults, type Verdict } from "./statement-faults.js";
import { faultCases } from "./warehouse-fault-cases.js";
import { jobCases } from "./warehouse-job-cases.js";
import { queryCases } from "./warehouse-query-cases.js";
import { sinkCases } from "./warehouse-sink-cases.js";
import { linesIn, serving } from "./warehouse.js";

describe("ClickHouse", () => {
  const server = serving(startClickHouse);
  const folder = scratchFolder();

  // In one statement, these spans would pass the 1,000 parameters that a server takes.
  sinkCases(server, { runs: Number(process.env.MILLRACE_TEST_RUNS ?? 12), spans: 520 });
  faultCases(server);
  jobCases(server);
  queryCases(server);

  async function constrained() {
    const place = await server().place();
    await commitRun(place.uri, {
      rows: { metrics: [metric("a", 1)], states: [state("a", 1, "run")] },
    });
    await place.execute(
      `ALTER TABLE ${place.path("metrics")} ADD CONSTRAINT low CHECK value < 100`,
    );
    return place;
  }

  it("lists a stream's refused rows in rejected, and stores the others", async () => {
    const place = await constrained();
    const metrics = [2, 300, 4, 5, 600].map((value, index) => metric("a", index + 1, value));
    const writer = (await sinkFor(place.uri)).openLiveWriter!();
    await publish(writer, { metrics });
    await writer.close();
    const kept = metrics.filter(({ value }) => value < 100);
    assert.deepEqual(await linesIn(place, ["metrics"]), canonical({ metrics: kept }));
    const rejected = await place.rows("rejected");
    const listed = rejected.map(({ text }) => JSON.parse(String(text)) as { value: number });
    const refused = [metrics[1], metrics[4]].map((row) => ({ kind: "metrics", ...row }));
    assert.deepEqual(
      listed.sort((a, b) => a.value - b.value),
      refused,
    );
    assert.match(String(rejected[0].reason), /^refused by the sink: Constraint `low`/);
  });

  it("exits 1 when a commit fails, with the old rows and no staging", async () => {
    const place = await constrained();
    const before = await linesIn(place);
    folder.write("plant.yaml", "calculated: [{ name: twice, formula: 2 * speed }]");
    folder.write("in.ndjson", ndjson({ speed: "1@1 300@2" }));
    const run = `run plant.yaml --source in.ndjson --sink ${place.uri}`;
    const { code, stderr } = await millrace(folder.path(), run);
    assert.equal(code, 1);
    assert.match(stderr, /Constraint `low`.*value = 600/);
    assert.deepEqual(await linesIn(place), before);
    assert.doesNotMatch((await place.tables()).join(), /_millrace/);
  });

  it("undoes a failed commit only once a statement that lost its connection has ended", async () => {
    const place = await server().place();
    const metrics = [metric("a", 1)];
    await commitRun(place.uri, { rows: { metrics } });
    const faults = await startStatementFaults(server().statementPort);
    try {
      const sink = await sinkFor(place.statementsVia(faults.port).uri);
      const receipts = await staged(sink, { metrics: [metric("a", 1, 7), metric("a", 2, 8)] });
      const verdicts: Verdict[] = ["adrift", "refuse"];
      faults.judge = (text) =>
        (text.startsWith("INSERT INTO `metrics`") && verdicts.shift()) || "pass";
      const regions = [{ kind: "metrics", owners: ["id-a"], span: hours(0, 10) }] as const;
      await assert.rejects(sink.replace!(receipts, regions), /The old rows stay/);
      await faults.land();
    } finally {
      await faults.close();
    }
    assert.deepEqual(await linesIn(place, ["metrics"]), canonical({ metrics }));
  });

  it("reads each type of time and number", async () => {
    const place = await server().place();
    const sources = [
      "'ns' AS metric, toDateTime64('2024-03-09 00:00:00.999999999', 9, 'UTC') AS ts, toDecimal64('1.25', 2) AS value",
      "'zoned' AS metric, toDateTime('2024-03-09 09:00:01', 'Asia/Tokyo') AS ts, true AS value",
      "toLowCardinality('day') AS metric, toDate('2024-03-09') AS ts, toFloat32(0.1) AS value",
      "'epoch' AS metric, 1709942402999999999 AS ts, '7.5' AS value",
      "'old' AS metric, toDateTime64('1969-12-31 23:59:59.9995', 4, 'UTC') AS ts, -inf AS value",
      "toDateTime(1709942405) AS ts, 4 AS `it's \\`odd\\\\`",
    ].flatMap((cells) => ["--source", `${place.uri}?query=SELECT ${cells} -- the end`]);
    folder.write("plant.yaml", "timezone: Europe/Berlin");
    await succeeding(folder.path(), [
      "run",
      "plant.yaml",
      "--only",
      "readings",
      "--sink",
      "out",
      ...sources,
    ]);
    const readings = rowsIn(folder.path("out"), "readings").sort((a, b) => a.ts - b.ts);
    assert.deepEqual(
      readings.map((row) => `${row.metric} ${new Date(row.ts).toISOString()} ${row.value}`),
      [
        "old 1969-12-31T23:59:59.999Z null",
        "day 2024-03-08T23:00:00.000Z 0.1",
        "ns 2024-03-09T00:00:00.999Z 1.25",
        "zoned 2024-03-09T00:00:01.000Z 1",
        "epoch 2024-03-09T00:00:02.999Z 7.5",
        "it's `odd\\ 2024-03-09T00:00:05.000Z 4",
      ],
    );
  });

  it("names the variables for a wrong password, and does not show it", async () => {
    const sink = await sinkFor((await server().place()).uri);
    await assert.rejects(
      withEnvironment({ CLICKHOUSE_PASSWORD: "hunter2" }, () => sink.check()),
      {
        name: "UsageError",
        message: /^(?!.*hunter2).*Check CLICKHOUSE_USER and CLICKHOUSE_PASSWORD/s,
      },
    );
  });

  it("speaks TLS, to a server whose certificate it trusts", async () => {
    const request = "req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out server.pem";
    const subject = `-subj /CN=server -addext subjectAltName=IP:${HOST}`;
    await mosquittoTool("openssl", `${request} ${subject}`.split(" "), folder.path());
    const secure = await startClickHouse([folder.path("server.pem"), folder.path("key.pem")]);
    try {
      const sink = await sinkFor(`clickhouse://${HOST}:${secure.writePort}/default?secure=true`);
      await assert.rejects(sink.check(), /not trusted.*CLICKHOUSE_CA_FILE/);
      await withEnvironment({ CLICKHOUSE_CA_FILE: folder.path("server.pem") }, () => sink.check());
    } finally {
      await secure.stop();
    }
  });
});
