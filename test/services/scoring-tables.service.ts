import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { parseGroups } from "../../core/records/groups.js";
import { scoreRecords, type ScoreOptions } from "../../pipelines/score-records.js";
import { parseLines } from "../cli/command.js";
import { withEnvironment } from "../environment.js";
import { blockWith } from "../manual/pages.js";
import { linear, listed, rowsAt, type Row } from "../records/models.js";
import { scratchFolder } from "../scratch-folder.js";
import { startBigQuery } from "./bigquery.js";
import { startDatastore, type DatastoreEmulator } from "./datastore.js";
import { startGcs, type GcsEmulator } from "./gcs.js";
import { START_TIMEOUT_MS } from "./server-process.js";
import type { Place, WarehouseServer } from "./warehouse.js";

const BIG = 9007199254740993n;
/** It fails after its first batches have been scored. */
const CUT_SHORT = gzipSync(
  `id,x,y\n${Array.from({ length: 20_000 }, (_, id) => `${id},1,1\n`).join("")}`,
).subarray(0, -200);

describe("scoring tables in Google's stores, on their emulators", function () {
  this.timeout(2 * START_TIMEOUT_MS);
  const folder = scratchFolder();
  let [bigquery, datastore, gcs] = [] as unknown as [
    WarehouseServer,
    DatastoreEmulator,
    GcsEmulator,
  ];
  before(() =>
    Promise.all([
      startBigQuery().then((one) => (bigquery = one)),
      startDatastore().then((one) => (datastore = one)),
      startGcs().then((one) => (gcs = one)),
    ]),
  );
  after(() => Promise.all([bigquery?.stop(), datastore?.stop(), gcs?.stop()]));

  const score = (source: string, sink: string, more: Partial<ScoreOptions> = {}) =>
    withEnvironment(
      { ...bigquery.environment, ...datastore.environment, ...gcs.environment() },
      () =>
        scoreRecords({
          model: folder.write("m.pmml", linear()),
          modelVersion: "1",
          ...{ sources: [source], sinks: [sink], keys: ["id"], ...more },
        }),
    );

  /** Through the emulator's REST API alone, where each cell is text. */
  async function select(place: Place, sql: string): Promise<string[]> {
    const projectId = place.uri.split("/")[2];
    const query = sql.replace(/(?<=FROM |JOIN )\w+/g, (table) => place.path(table));
    const host = bigquery.environment.BIGQUERY_EMULATOR_HOST;
    const answer = await fetch(`http://${host}/bigquery/v2/projects/${projectId}/queries`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({
        query,
        useLegacySql: false,
      }),
    });
    const body = (await answer.json()) as { rows?: { f: { v: string }[] }[]; errors?: unknown };
    assert.ok(answer.ok && !body.errors, JSON.stringify(body));
    return (body.rows ?? []).map(({ f }) => f.map(({ v }) => v).join(" ")).sort();
  }

  async function coils(count: number): Promise<Place> {
    const place = await bigquery.place();
    const rows = Array.from({ length: count }, (_, at) => {
      return { id: `${BIG + BigInt(at)}`, lot: `0${at}`, x: at, y: at === 1 ? null : 1 };
    });
    await place.load("coils", { id: "integer", lot: "text", x: "double", y: "integer" }, rows);
    return place;
  }

  it("replaces a BigQuery table with a table's scores, whose groups the manual's SQL repeats", async () => {
    const place = await coils(300);
    const experiment = { salt: "spring", groups: parseGroups("control=10,treatment=90") };
    const run = () => score(`${place.uri}/coils`, `${place.uri}/scores`, { experiment });
    const summary = await run();
    assert.deepEqual([summary.read, summary.scored, summary.rejected], [300, 299, 1]);
    assert.deepEqual(await run(), summary);

    const joined = "FROM scores JOIN coils USING (id) WHERE prediction = 2 * x + y AND model = 'm'";
    assert.deepEqual(await select(place, `SELECT COUNT(*) ${joined}`), ["299"]);
    assert.deepEqual(await select(place, "SELECT id, reason FROM scores_rejected"), [
      `${BIG + 1n} no prediction: the model gives none, and "y" has no value`,
    ]);
    const sql = blockWith("docs/scoring-tables.md", "-- BigQuery").text;
    assert.deepEqual(
      await select(place, "SELECT id, experiment_group FROM scores"),
      await select(place, `${sql} WHERE y IS NOT NULL`),
    );
    assert.deepEqual((await place.tables()).sort(), ["coils", "scores", "scores_rejected"]);
  });

  it("keeps BigQuery's old rows when a run fails, and empties them for an empty input", async () => {
    const place = await bigquery.place();
    const sink = `${place.uri}/scores`;
    await score(folder.write("a.csv", "id,x,y\n007,1,1\n"), sink);
    await assert.rejects(score(folder.write("b.csv.gz", CUT_SHORT), sink), /damaged file/);
    assert.deepEqual(await select(place, "SELECT id, model_version FROM scores"), ["007 1"]);
    assert.deepEqual((await place.tables()).sort(), ["scores", "scores_rejected"]);
    await score(folder.write("c.csv", "id,x,y\n"), sink);
    assert.deepEqual(await select(place, "SELECT id FROM scores"), []);
  });

  it("reads a query, with keys of every type", async () => {
    const place = await coils(1);
    const keys = "lot, TIMESTAMP '2024-03-04 05:06:07.000008+00' AS seen, DATE '2024-03-04' AS day";
    const query = `${place.uri}?query=SELECT ${keys}, x + 1 AS x, y FROM ${place.path("coils")}`;
    await score(query, folder.path("out"), { keys: ["lot", "seen", "day"] });
    assert.deepEqual(
      listed(rowsAt(folder.path("out/scores.ndjson")), "lot", "seen", "day", "prediction"),
      ["00 2024-03-04T05:06:07.000008Z 2024-03-04 3"],
    );
  });

  it("names a missing column, and leaves alone a table that is not its own", async () => {
    const place = await coils(1);
    const refuses = (run: Promise<unknown>, message: RegExp) =>
      assert.rejects(run, { name: "UsageError", message });
    const table = `${place.uri}/coils`;
    await refuses(
      score(table, `${place.uri}/scores`, { keys: ["lots"] }),
      /"lots"\. Did you mean "lot"/,
    );
    await refuses(score(folder.write("a.csv", "id,x,y\n"), table), /coils is not Millrace's/);
    assert.deepEqual(await place.tables(), ["coils"]);
  });

  it("keeps an entity for each key in Datastore, and removes those of earlier runs", async () => {
    const space = await datastore.namespace();
    const sink = `${space.uri}?kind=Coil`;
    await space.client.save({ key: space.client.key(["Coil", "theirs"]), data: { prediction: 0 } });
    const stored = async (kind = "Coil") =>
      [...(await space.entities(kind))].map(([name, row]) => `${name} ${String(row.prediction)}`);
    const many = Array.from({ length: 600 }, (_, id) => `k${id},1,1\n`).join("");
    await score(folder.write("a.csv", `id,x,y\n${many}007,1,1\n8,oops,1\n`), sink);
    assert.deepEqual([(await stored()).length, (await stored("Coil_rejected")).length], [602, 1]);

    await score(folder.write("a.csv", `id,x,y\n007,2,1\n${BIG},3,1\n${BIG},3,1\n`), sink);
    await assert.rejects(score(folder.write("b.csv.gz", CUT_SHORT), sink), /damaged file/);
    assert.deepEqual(await stored(), ["007 5", `${BIG} 7`, "theirs 0"]);
    assert.deepEqual(await stored("Coil_rejected"), []);
  });

  it("reads a wildcard in a bucket, and replaces the files there", async () => {
    const bucket = await gcs.bucket();
    await bucket.put("in/a.csv", "id,x,y\n1,1,1\n2,2,1\n3,3,1\n");
    await bucket.put("in/b.csv", "id,x,y\n4,4,1\n");
    await bucket.put("in/c.txt", "a note");
    await score(bucket.uri("in/*.csv"), bucket.uri("out"), { splitBytes: 10 });
    await assert.rejects(score(folder.write("b.csv.gz", CUT_SHORT), bucket.uri("out")), /damaged/);
    const objects = await bucket.objects("out");
    assert.deepEqual(
      [...objects.keys()],
      ["scores.ndjson", "scores.rejected.ndjson", "scores.summary.json"],
    );
    const rows = parseLines<Row>(objects.get("scores.ndjson")!.toString());
    assert.deepEqual(listed(rows, "id", "prediction"), ["1 3", "2 5", "3 7", "4 9"]);
  });
});
