import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { ServerCredentials } from "@grpc/grpc-js";
import { rowsIn } from "../../cli/command.js";
import type { Desk, DeskTest } from "../../manual/desk.js";
import { csv, modelOf } from "../../manual/files.js";
import { blockWith } from "../../manual/pages.js";
import { commandsOf } from "../../manual/script.js";
import { assertShows } from "../../manual/shown.js";
import { FakeServer } from "../../models/fake-server.js";
import { metadata, onnx, weightedSum } from "../../models/onnx-graphs.js";
import { HOST } from "../ports.js";
import { placeOf, writeCertificate } from "./substitutions.js";

/** Asks the server that the desk has left running. */
async function ask(desk: Desk, route: string, body?: object): Promise<unknown> {
  const headers = { "content-type": "application/json" };
  const request = body && { method: "POST", headers, body: JSON.stringify(body) };
  return (await fetch(`http://${desk.servedAddress()}${route}`, request)).json();
}

/** Some plain data with each number and text left out. */
function shapeOf(data: unknown): string {
  return JSON.stringify(data, (_, it: unknown) => (typeof it === "object" ? it : typeof it));
}

export function modelCases(it: DeskTest): void {
  it("swaps a model while a stream runs", async (desk) => {
    const plant = blockWith("docs/model-stream.md", "stream: true").text;
    desk.write("plant.yaml", plant);
    desk.write("viscosity.pmml", modelOf("pressure", "heat"));
    desk.write(
      "better.onnx",
      onnx(weightedSum([1, 2]), metadata({ feature_names: "pressure, heat" })),
    );
    const shells = [];
    for (const command of commandsOf(blockWith("docs/model-stream.md", "better.onnx"))) {
      shells.push(await desk.type(command));
    }
    const stream = shells[1]!;
    await stream.until("it swapped", () => /version "?2/.test(stream.printed));
    await desk.stopAll();
    assert.doesNotMatch(stream.printed, /refused/);
  });

  it("reaches a model server by TLS, with a token", async (desk) => {
    await writeCertificate(desk);
    const [cert_chain, private_key] = ["cert.pem", "key.pem"].map((it) =>
      readFileSync(desk.path(it)),
    );
    // MLServer has neither TLS nor tokens.
    const server = Object.assign(new FakeServer(), { token: "s3cret" });
    await server.start(ServerCredentials.createSsl(null, [{ cert_chain, private_key }]));
    desk.atEnd(() => server.stop());
    desk.write("etc/plant/ca.pem", cert_chain);
    desk.write("run/secrets/models", "s3cret\n");
    const model = { server: desk.own(`grpcs://${HOST}:${server.port}`), name: "m" };
    const predictions = [{ name: "p", step: "1m", features: { x: "speed" }, model }];
    desk.write("plant.yaml", JSON.stringify({ predictions }));
    await desk.follow(blockWith("docs/model-servers.md", "MILLRACE_GRPC_CA_FILE"));
    assert.equal(rowsIn(desk.path("out"), "metrics").length, 16);
  });

  it("serves a model by both protocols, and counts its calls", async (desk) => {
    for (const command of commandsOf(blockWith("docs/serve.md", "dataframe_records"))) {
      await desk.type(command);
    }
    const [infer] = commandsOf(blockWith("docs/serve.md", "/infer"));
    // 1900 − 2.5 × 210 + 0.08 × 900 + 1500 × 0.4 is the second.
    assert.match((await desk.type(infer))!.printed, /"data":\[2080,2047\]/);
    const shown: unknown = JSON.parse(blockWith("docs/operations.md", "latency_ms").text);
    assert.equal(shapeOf(await ask(desk, "/models")), shapeOf(shown));
  });

  it("looks features up by a key, and scores none that is stale", async (desk) => {
    const plant =
      "max_age: 10m\npredictions: [{ name: tensile, step: 1s, model: { file: m.pmml } }]";
    desk.write("plant.yaml", plant);
    desk.write("m.pmml", modelOf("x"));
    const [fresh, stale] = [1, 12].map((minutes) => Date.now() - minutes * 60_000);
    desk.write(
      "in.csv",
      csv([
        { metric: "x", ts: fresh, value: 7 },
        { metric: "line-1.x", ts: stale, value: 1 },
      ]),
    );
    await desk.run("millrace run plant.yaml --source in.csv --sink out --archive archive");
    const [serve, curl] = commandsOf(blockWith("docs/serve.md", "--latest archive"));
    await desk.type(serve);
    assert.match((await desk.type(curl))!.printed, /"predictions":\[7\]/);
    const { errors } = (await ask(desk, "/invocations", { params: { key: "line-1" } })) as {
      errors: { message: string }[];
    };
    const { text } = blockWith("docs/serve.md", "cannot be looked up");
    assertShows(errors[0].message, text.replace(/from \S+ 12m( \d+s)? ago/, "from … 12m… ago"));
  });

  it("serves a forecast", async (desk) => {
    const rows = Array.from({ length: 32 }, (_, at) => ({
      Quarter: `${2014 + Math.floor(at / 8)} Q${1 + (Math.floor(at / 2) % 4)}`,
      Region: "Adelaide",
      Purpose: ["Business", "Holiday"][at % 2],
      Trips: 100 + at,
    }));
    desk.write("trips.csv", csv(rows));
    await desk.run("millrace forecast --source trips.csv --horizon 4q --sink out");
    await desk.type({ text: "millrace serve --forecasts out", exports: [] });
    await desk.follow(blockWith("docs/forecasting.md", "curl"));
  });

  it("prints a query that ClickHouse runs", async (desk) => {
    const place = await placeOf(desk, "clickhouse", "plant");
    const types = { melt: "double", head_pressure: "double", diameter: "double" } as const;
    const row = { line: "a", ts: Date.UTC(2024, 0), melt: 200, head_pressure: 1000, diameter: 0.4 };
    await place.load("features", { line: "text", ts: "time", ...types }, [row]);
    // The engine is there without its client, so the test sends the file.
    desk.install("clickhouse-client", 'test "$1" = --queries-file && cat "$2"');
    const printed = await desk.follow(blockWith("docs/sql.md", "clickhouse-client"));
    const query = printed
      .replace(/`?plant`?\.`?features`?/, place.path("features"))
      .replace(/;\s*$/, "");
    await place.execute(`SELECT throwIf(sum(prediction) != 2080) FROM (\n${query}\n)`);
  });
}
