import assert from "node:assert/strict";
import { chmodSync } from "node:fs";
import { parsePlant } from "../../core/plant/parse.js";
import { fetchCopy } from "../../io/config/fetch-copy.js";
import { loadRulesOnce, type LiveSettings } from "../../io/config/live-rules.js";
import { postgresStore } from "../../io/config/postgres-store.js";
import { namesIn, ndjson, valuesIn } from "../cli/command.js";
import { withEnvironment } from "../environment.js";
import { scoringConfig } from "../scoring-config.js";
import { scratchFolder } from "../scratch-folder.js";
import { formulasTable } from "./formulas-table.js";
import { startGcs, type GcsEmulator } from "./gcs.js";
import { eventually, startStream } from "./live-stream.js";
import { HOST } from "./ports.js";
import { startPostgres, type Postgres } from "./postgres.js";
import { startProxy } from "./proxy.js";
import { START_TIMEOUT_MS } from "./server-process.js";

const BASE = parsePlant("{}", { path: "plant.json", modelFields: () => [] }).plant;
const UUID = "3ea26934-8464-54d1-86a6-70a5c7c9a5f3";

function load(settings: Partial<LiveSettings>, environment: Record<string, string>) {
  return withEnvironment(environment, () =>
    loadRulesOnce(BASE, { ttlMs: 1000, server: "127.0.0.1:1", ...settings }),
  );
}

describe("formulas in PostgreSQL", function () {
  this.timeout(START_TIMEOUT_MS + 30_000);
  const folder = scratchFolder();
  let postgres: Postgres;
  before(async () => (postgres = await startPostgres()));
  after(() => postgres?.stop());

  const namesAt = async (
    formulas: string,
    environment: Record<string, string> = postgres.environment,
  ) => (await load({ formulas }, environment)).calculated.map(({ name }) => name);

  function runBatch(formulas: string, environment: Record<string, string> = postgres.environment) {
    folder.write("plant.yaml", "{}");
    folder.write("in.ndjson", ndjson({ x: "1@0 3@5" }));
    const run = `run plant.yaml --source in.ndjson --sink out --formulas ${formulas}`;
    return startStream(folder.path(), run, environment).ended();
  }

  it("reads each column of the documented table", async () => {
    const database = await formulasTable(postgres, {});
    await database.query(`INSERT INTO calculated_metrics VALUES
      ('größe', 'x * 2', '${UUID}', '1 minute 30.5 seconds', '007', 'm', '', true),
      ('off', 'x', NULL, NULL, NULL, NULL, NULL, false)`);
    const { metrics } = await load({ formulas: database.uri() }, postgres.environment);
    assert.deepEqual(
      metrics.filter(({ name }) => name !== "x"),
      [
        {
          ...{
            name: "größe",
            id: UUID,
            origin: "calculated",
            maxAgeMs: 90_500,
            hasOwnMaxAge: true,
          },
          ...{ hold: false, lineId: "007", machineId: "m" },
        },
      ],
    );
  });

  it("reads a table with a serial key and other columns, under a name that needs quotes", async () => {
    const database = await postgres.database();
    await database.query(`CREATE SCHEMA "My schema";
      CREATE TABLE "My schema"."a""; b" (id serial, name varchar(9), formula text, max_age text, by jsonb);
      INSERT INTO "My schema"."a""; b" (name, formula, max_age) VALUES ('b', 'x', '5s'), ('a', 'b', NULL)`);
    const table = encodeURIComponent('My schema.a"; b');
    assert.deepEqual(await namesAt(`${database.uri()}?table=${table}`), ["a", "b"]);
  });

  it("runs them in batch, and skips and counts a bad one", async () => {
    const database = await formulasTable(postgres, {
      twice: "2 * x",
      more: "twice + 1",
      bad: "x +",
    });
    const { code, stderr } = await runBatch(database.uri());
    assert.equal(code, 0, stderr);
    assert.match(
      stderr,
      /^warning: formula "bad": skipped: at character 4: .*\n.* 2 running, 1 skipped/,
    );
    assert.equal(valuesIn(folder.path("out"), "more"), "3@0 7@5");
  });

  it("takes the password from a password file", async () => {
    const database = await formulasTable(postgres, { a: "x" });
    const PGPASSFILE = folder.write("pgpass", `*:*:*:*:${postgres.environment.PGPASSWORD}\n`);
    chmodSync(PGPASSFILE, 0o600);
    assert.deepEqual(await namesAt(database.uri(), { PGPASSFILE }), ["a"]);
  });

  it("says what to mend when the login, the database or the table is wrong", async () => {
    const database = await postgres.database();
    await database.query(`CREATE TABLE bare (name text);
      CREATE VIEW many AS SELECT n::text AS name, 'x' AS formula FROM generate_series(1, 20001) n`);
    const refuses = (uri: string, message: RegExp, environment?: Record<string, string>) =>
      assert.rejects(namesAt(uri, environment), { name: "UsageError", message });
    await refuses(database.uri(), /asks for a password/, { PGPASSFILE: folder.path("none") });
    await refuses(database.uri(), /authentication failed.*PGPASSWORD/, { PGPASSWORD: "wrong" });
    await refuses(`${database.uri()}_none`, /Check the database's name/);
    await refuses(database.uri(), /"calculated_metrics" does not exist\. Create the table/);
    await refuses(`${database.uri()}?table=bare`, /no column "formula"/);
    await refuses(`${database.uri()}?table=many`, /at most 20,000 entries/);
  });

  it("gives up on a locked table, and leaves no session waiting", async () => {
    const database = await formulasTable(postgres, { a: "x" });
    const holder = await database.connect();
    try {
      await holder.query("BEGIN; LOCK calculated_metrics");
      const loading = load({ formulas: database.uri(), timeoutMs: 300 }, postgres.environment);
      await assert.rejects(loading, { name: "RunError" });
      const ours = "SELECT 1 FROM pg_stat_activity WHERE application_name = 'millrace'";
      await eventually(
        "the sessions to end",
        async () => (await database.query(ours)).length === 0,
      );
    } finally {
      await holder.end();
    }
  });

  it("leaves no lock behind when a connection dies in silence", async () => {
    const database = await formulasTable(postgres, { a: "x" });
    const proxy = await startProxy(postgres.port);
    const store = postgresStore(database.uri(proxy.port), 2000);
    const read = () =>
      withEnvironment(postgres.environment, () =>
        fetchCopy(store, 2000, new AbortController().signal),
      );
    const open = "SELECT 1 FROM pg_locks WHERE relation = 'calculated_metrics'::regclass";
    try {
      await read();
      // The last three are the rows' query, COMMIT and the goodbye.
      void proxy.afterRequests(proxy.requests - 2).then(() => proxy.strand());
      await assert.rejects(read(), /no answer/);
      await eventually("the lock to go", async () => (await database.query(open)).length === 0);
    } finally {
      await proxy.close();
    }
  });

  it("takes libpq's variables for TLS, and never goes without it by mistake", async () => {
    const database = await formulasTable(postgres, { a: "x" });
    const names = (PGSSLMODE: string, PGSSLROOTCERT = "") =>
      namesAt(database.uri(), { ...postgres.environment, PGSSLMODE, PGSSLROOTCERT });
    const refusal = (message: RegExp) => ({ name: "UsageError", message });
    await assert.rejects(names("required"), refusal(/PGSSLMODE is "required"\. Give one of/));
    await assert.rejects(names("require"), refusal(/does not support SSL.*PGSSLMODE=disable/));
    const another = await postgres.offerTls("127.0.0.2");
    await assert.rejects(names("require"), refusal(/self-signed certificate\. Set PGSSLROOTCERT/));
    await assert.rejects(names("verify-full", another), refusal(/name the host as its cert/));
    assert.deepEqual(await names("verify-ca", another), ["a"]);
    assert.deepEqual(await names("no-verify"), ["a"]);
    assert.deepEqual(await names("verify-full", await postgres.offerTls(HOST)), ["a"]);
  });

  it("exits 1 and writes nothing if the store has never answered", async () => {
    const proxy = await startProxy(postgres.port);
    proxy.cut();
    const database = await postgres.database();
    const { code, stderr } = await runBatch(database.uri(proxy.port)).finally(() => proxy.close());
    assert.equal(code, 1);
    assert.match(stderr, /^--formulas postgres:.*cannot be read .*Check that the store is up/);
    assert.deepEqual(namesIn(folder.path("out")), []);
  });
});

describe("scoring configs in Cloud Storage's emulator", function () {
  this.timeout(START_TIMEOUT_MS + 30_000);
  let gcs: GcsEmulator;
  before(async () => (gcs = await startGcs()));
  after(() => gcs?.stop());

  it("reads an object whose path needs escapes, with or without a scheme on the emulator's host", async () => {
    const [bucket, path] = [await gcs.bucket(), "line 1/ö?#.json"];
    await bucket.put(path, `\uFEFF${JSON.stringify(scoringConfig("a"))}`);
    for (const host of [{}, { STORAGE_EMULATOR_HOST: `127.0.0.1:${gcs.port}` }] as object[]) {
      const plant = await load({ models: bucket.uri(path) }, { ...gcs.environment(), ...host });
      assert.equal(plant.predictions[0].name, "a");
    }
  });

  it("says what to mend when the object is missing, too large or not text", async () => {
    const bucket = await gcs.bucket();
    await bucket.put("large", " ".repeat(17 * 2 ** 20));
    await bucket.put("binary", Uint8Array.of(0xff, 0xfe));
    const causes = { none: /no such object/, large: /at most 16 MiB/, binary: /not UTF-8/ };
    for (const [path, message] of Object.entries(causes)) {
      const loading = load({ models: bucket.uri(path) }, gcs.environment());
      await assert.rejects(loading, { name: "UsageError", message });
    }
  });

  it("fails at its deadline when the store is silent, and at once when it is gone", async () => {
    const [bucket, proxy] = await Promise.all([gcs.bucket(), startProxy(gcs.port)]);
    const fails = (timeoutMs: number, message: RegExp) => {
      const loading = load({ models: bucket.uri("any"), timeoutMs }, gcs.environment(proxy.port));
      return assert.rejects(loading, { name: "RunError", message });
    };
    try {
      proxy.mute();
      await fails(200, /no answer in 200ms|timeout/);
      proxy.cut();
      await fails(60_000, /ECONNRESET|EPIPE|hang up/);
    } finally {
      await proxy.close();
    }
  });
});
