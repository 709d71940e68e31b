import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { parseAddress } from "../../../io/bigquery/address.js";
import { BigQueryChange } from "../../../io/bigquery/change.js";
import { BigQueryReader } from "../../../io/bigquery/reader.js";
import { Rest } from "../../../io/bigquery/rest.js";
import { Persistence } from "../../../io/table/persistence.js";
import { stagingOf, tableOf } from "../../../io/table/tables.js";
import { withEnvironment } from "../../environment.js";

/** "silence" never answers, and "cut" breaks the connection. */
type Answer = [status: number, body: object | string] | "silence" | "cut";

interface Call {
  /** As in "POST /queries". */
  readonly route: string;
  readonly query?: string;
  readonly requestId?: string;
}

const jobReference = { jobId: "j", location: "EU" };
const RUNNING: Answer = [200, { jobReference, jobComplete: false }];
const DONE: Answer = [200, { jobReference, jobComplete: true, totalRows: "0" }];
const JOB_RUNS: Answer = [200, { status: { state: "RUNNING" } }];
const JOB_FAILED: Answer = [200, { status: { state: "DONE", errorResult: {} } }];

function failure(code: number, reason: string): Answer {
  return [code, { error: { code, message: "Injected", errors: [{ reason }] } }];
}

/** The emulator ends each statement within its request, so a script makes these faults. */
async function scripted(answers: Answer[], work: () => Promise<unknown>): Promise<Call[]> {
  const calls: Call[] = [];
  const server = createServer((request, response) => {
    void text(request).then((body) => {
      const path = request.url!.replace(/^\/bigquery\/v2\/projects\/acme|\?.*$/g, "");
      calls.push({ ...(JSON.parse(body || "{}") as object), route: `${request.method} ${path}` });
      const answer = answers.shift() ?? failure(400, "unscripted");
      if (answer === "cut") request.socket.destroy();
      if (typeof answer === "string") return;
      const [status, content] = answer;
      const isPage = typeof content === "string";
      response.writeHead(status, { "content-type": isPage ? "text/html" : "application/json" });
      response.end(isPage ? content : JSON.stringify(content));
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const environment = {
    BIGQUERY_EMULATOR_HOST: host,
    BIGQUERY_STORAGE_EMULATOR_HOST: host,
    METADATA_SERVER_DETECTION: "none",
  };
  await withEnvironment(environment, work).finally(() => server.close().closeAllConnections());
  // On a busy machine a request may be given up before it has arrived.
  assert.deepEqual(
    answers.filter((answer) => answer !== "silence"),
    [],
  );
  return calls;
}

function rest(timeoutMs?: number): Rest {
  return new Rest(parseAddress("bigquery://acme/plant", "sink"), timeoutMs);
}

function insist<T>(step: () => Promise<T>): Promise<T> {
  return new Persistence("bigquery://acme/plant", "batch").insist(step);
}

function changeOf(kind: "removal" | "merge"): BigQueryChange {
  const table = stagingOf("states", { uri: "", runId: "run", startedAt: 0 });
  const staged = { table, insertions: [{ where: () => "TRUE", computed: new Map() }] };
  return new BigQueryChange(rest(), (name) => name, {
    table: tableOf("states"),
    removals: [() => "TRUE"],
    staged: kind === "merge" ? staged : undefined,
  });
}

/** A statement's first word, or else the route. */
function summary(calls: readonly Call[]): string[] {
  return calls.map(({ route, query }) => query?.split(" ")[0] ?? route);
}

describe("BigQuery's REST API", () => {
  it("is given up on when it does not answer", () =>
    scripted(["silence"], () =>
      assert.rejects(rest(300).table("states"), { prospect: "passing", message: /not answer/ }),
    ));

  it("looks for no credentials when it is an emulator", () =>
    scripted([[200, {}]], () =>
      withEnvironment({ GOOGLE_APPLICATION_CREDENTIALS: "no-such-key.json" }, () =>
        rest().table("states"),
      ),
    ));

  it("tells an error by its reason, and a proxy's page from an answer", async () => {
    const cases: [Answer, string][] = [
      [failure(403, "rateLimitExceeded"), "passing"],
      [failure(403, "accessDenied"), "setup"],
      [failure(400, "invalidQuery"), "final"],
      [[502, "<h1>Bad gateway</h1>"], "passing"],
      [[200, "<h1>Sign in</h1>"], "passing"],
    ];
    for (const [answer, prospect] of cases) {
      await scripted([answer], () => assert.rejects(rest().table("states"), { prospect }));
    }
  });

  it("gets a statement whose answer was lost under the same request id", async () => {
    const setbacks = [failure(403, "rateLimitExceeded"), failure(503, "backendError")];
    const [first, ...repeats] = await scripted(["cut", ...setbacks, DONE], () => {
      const change = changeOf("removal");
      return insist(() => change.apply());
    });
    assert.deepEqual(repeats, [first, first, first]);
  });

  it("gets a statement whose job has failed under a new request id", async () => {
    const polled = [RUNNING, failure(500, "internalError"), JOB_FAILED];
    for (const answers of [[failure(400, "jobBackendError")], polled]) {
      const calls = await scripted([...answers, DONE], () => {
        const change = changeOf("removal");
        return insist(() => change.apply());
      });
      assert.equal(new Set(calls.flatMap(({ requestId }) => requestId ?? [])).size, 2);
    }
  });

  it("is not asked to undo a MERGE that may still be running", async () => {
    const answers = [RUNNING, failure(503, "backendError"), JOB_RUNS, RUNNING, DONE, DONE];
    const calls = await scripted(answers, async () => {
      const change = changeOf("merge");
      await assert.rejects(change.apply(), /Injected/);
      await change.undo();
    });
    const poll = "GET /queries/j";
    assert.deepEqual(summary(calls), ["MERGE", poll, "GET /jobs/j", poll, poll, "DELETE"]);
  });

  it("runs a source's query once, though a poll fails", async () => {
    const answers: Answer[] = [RUNNING, "cut", JOB_RUNS, DONE, [200, {}]];
    const calls = await scripted(answers, () => {
      const reader = new BigQueryReader("bigquery://acme?query=SELECT 1");
      return insist(() => reader.split([]));
    });
    assert.equal(calls.filter(({ query }) => query).length, 1);
  });

  it("reads a view under an alias, or a column with the view's name would be a whole row", async () => {
    const calls = await scripted([[200, { type: "VIEW" }], DONE, [200, {}]], () =>
      new BigQueryReader("bigquery://acme/plant/speed").split(["ts", "speed"]),
    );
    assert.match(calls[1].query!, /^SELECT `ts`, `speed` FROM `acme`.`plant`.`speed` AS \w+$/);
  });
});
