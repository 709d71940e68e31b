import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { status } from "@grpc/grpc-js";
import { ndjson, rowsIn, valuesIn } from "../cli/command.js";
import { FakeServer, firstValues } from "../models/fake-server.js";
import { ACCOUNTS, titleOf } from "./accounts.js";
import { atDesks } from "./desk.js";
import { csv, modelOf, READINGS } from "./files.js";
import { blockWith } from "./pages.js";
import { assertShows } from "./shown.js";

describe("the manual's commands", () => {
  const it = atDesks(2);

  for (const { block, output } of ACCOUNTS.commands) {
    it(titleOf(block), async (desk) => {
      const printed = await desk.follow(block);
      if (output) assertShows(printed, output.text);
    });
  }

  it("check a plant, and its data", async (desk) => {
    const plant = `metrics: { diameter-x: {}, diameter-y: {} }
calculated: [{ name: avg_diameter, formula: (diameter-x + diameter-y) / 2 }]
rollups: { windows: [1m, 1h, 8h] }
states: [{ name: line_1, rules: [{ state: downtime, when: speed < 5 }], otherwise: running }]
channels: { on_call: { sms: ["+12025550143"] } }
alerts: [{ name: long_stop, detector: line_1, state: downtime, notify: [on_call] }]`;
    desk.write("plant.yaml", plant);
    desk.write(
      "in.ndjson",
      ndjson({ "diameter-x": "1@0", "diameter-y": "1@0", "Line1.Speed.PV": "1@0" }),
    );
    const printed = await desk.run("millrace check plant.yaml --source in.ndjson");
    assertShows(printed, blockWith("docs/commands.md", "measured  ").text);
    assertShows(printed, blockWith("docs/commands.md", "The data lacks").text);
  });

  it("warn of rules that gave no rows", async (desk) => {
    const plant = `max_age: 15s
calculated: [{ name: ratio, formula: x / y }]
states: [{ name: line_1, rules: [{ state: downtime, when: speed < 5 }], otherwise: running }]
alerts: [{ name: too_thick, when: x > 1, for: 30s }]`;
    desk.write("plant.yaml", plant);
    desk.write("in.ndjson", ndjson({ x: "2@20 1@30 1@40 1@50", y: "0@0 0@100" }));
    const printed = await desk.run("millrace run plant.yaml --source in.ndjson --sink out");
    assertShows(printed, blockWith("docs/commands.md", "gave no rows").text);
  });

  it("point at a slip in a plant", async (desk) => {
    const { text } = blockWith("docs/plant-file.md", "reel_length: { counter: true }");
    desk.write("plant.yaml", text.replace("+ diameter-y", "+ diamter-y"));
    const shown = blockWith("docs/plant-file.md", "no metric is named").text;
    assertShows(await desk.run("millrace check plant.yaml", 2), shown);
  });

  it("take the names of columns", async (desk) => {
    const rows = READINGS.map(({ metric, ts, value }) => {
      return { Logged: new Date(ts).toISOString(), Loop: metric, PV: value, SP: 190 };
    });
    desk.write("export.csv", csv(rows));
    await desk.follow(blockWith("docs/sources.md", "--time-column Logged"));
    assert.match(readFileSync(desk.path("plant.yaml"), "utf8"), /^ +speed:/m);
  });

  it("write the plant file's schema", async (desk) => {
    await desk.follow(blockWith("docs/plant-file.md", "> plant.schema.json"));
    const [written, kept] = [desk.path("plant.schema.json"), "plant.schema.json"];
    assert.equal(readFileSync(written, "utf8"), readFileSync(kept, "utf8"));
  });

  it("score a format from a module", async (desk) => {
    desk.write("weights.cjs", blockWith("docs/models.md", "exports.modelFormats").text);
    desk.write("line.weights", '{"speed": 2, "heat": 0.5}');
    desk.write("rows.csv", "heat,speed\n10,1\n");
    const printed = await desk.follow(blockWith("docs/models.md", "line.weights"));
    assert.equal(printed, "prediction\n7\n");
  });

  it("build the workers' image, with a stand-in for Docker", async (desk) => {
    desk.install("docker", 'echo docker "$@"');
    desk.programs.add("dataflow/build-images.sh");
    const printed = await desk.follow(blockWith("docs/dataflow.md", "build-images.sh worker"));
    assertShows(printed, "docker push us-docker.pkg.dev/acme/images/millrace:1");
  });

  it("take back a stop that late readings disprove", async (desk) => {
    const plant = `max_age: 10m
states: [{ name: line, rules: [{ state: stop, when: speed < 5 }], otherwise: run, debounce: 30s }]
alerts: [{ name: stopped, detector: line, state: stop, for: 2m }]`;
    desk.write("plant.yaml", plant);
    const onTime = ndjson({ speed: "190@0..90/10 0@100 190@600..3000/10" });
    desk.write("in.ndjson", onTime + ndjson({ speed: "190@110..590/10" }));
    await desk.run(
      "millrace run plant.yaml --source in.ndjson --streaming --sink out --archive archive",
    );
    const printed = await desk.follow(blockWith("docs/recovery.md", "--source out/late"));
    assertShows(printed, blockWith("docs/recovery.md", "late values.").text);
  });

  it("tell of the steps that a server missed", async (desk) => {
    const server = new FakeServer();
    await server.start();
    desk.atEnd(() => server.stop());
    const model = { server: desk.own(`127.0.0.1:${server.port}`), name: "tensile" };
    const predictions = [{ name: "tensile", step: "10s", features: { x: "x" }, model }];
    desk.write("plant.yaml", JSON.stringify({ max_age: "5s", predictions }));
    desk.write("in.ndjson", ndjson({ x: "1@0..30/10" }));
    server.answer = () => status.INTERNAL;
    await desk.run("millrace run plant.yaml --source in.ndjson --sink out --archive archive", 1);
    server.answer = (request) => firstValues(request);
    const printed = await desk.follow(blockWith("docs/recovery.md", "--dry-run"));
    assertShows(printed, blockWith("docs/recovery.md", "missed steps from").text);
  });

  it("write a training set from the labels shown", async (desk) => {
    const plant = "predictions: [{ name: tensile, inputs: [speed, heat], window: 3s, step: 1s }]";
    desk.write("plant.yaml", plant);
    const readings = `ts,speed,heat
2024-03-04 06:03:31,190,188.5
2024-03-04 06:03:32,191,
2024-03-04 06:03:33,,189
`;
    desk.write("in.csv", readings);
    desk.write("lab.csv", blockWith("docs/training.md", "ts,value,known").text);
    desk.write("none.yaml", "max_age: 1m");
    await desk.run("millrace run none.yaml --source in.csv --sink out --archive archive");
    await desk.follow(blockWith("docs/training.md", "millrace dataset"));
    const { text } = blockWith("docs/training.md", "speed[0]");
    assert.equal(readFileSync(desk.path("set.csv"), "utf8"), text);
  });

  it("join the lab result shown to a prediction", async (desk) => {
    const plant = `predictions: [{ name: p, step: 1m, model: { file: model.pmml } }]
monitors: [{ prediction: p, lab: lab }]`;
    desk.write("plant.yaml", plant);
    desk.write("lab.csv", blockWith("docs/watching-models.md", "reported_at").text);
    desk.write("in.csv", "ts,speed,heat\n2024-05-06 08:00,20,30\n");
    desk.write("model.pmml", modelOf("speed", "heat"));
    await desk.run("millrace run plant.yaml --source in.csv lab.csv --sink out");
    const { ts, value } = rowsIn(desk.path("out"), "metrics").find(
      (it) => it.metric === "p.error",
    )!;
    assert.deepEqual([new Date(ts).toISOString().slice(0, 16), value], ["2024-05-06T10:30", 1]);
  });

  it("look attributes up in the table shown", async (desk) => {
    desk.write("plant.yaml", blockWith("docs/plant-file.md", "products.csv").text);
    desk.write("products.csv", blockWith("docs/plant-file.md", "recipe,name,ts,density").text);
    desk.write("lines.csv", "line,bore\nL-1,1\nL-2,2\n");
    desk.write("in.ndjson", ndjson({ speed: "10@-10 10@10 10@20", recipe: "7@-10 9@20" }));
    await desk.run("millrace run plant.yaml --source in.ndjson --sink out");
    assert.equal(valuesIn(desk.path("out"), "mass_flow"), "30@-10 32@10 42@20");
  });

  it("report on the runs shown, under the limits shown", async (desk) => {
    desk.write("plant.yaml", blockWith("docs/report.md", "products:").text);
    desk.write("runs.csv", blockWith("docs/report.md", "WO-1041").text);
    desk.write("in.csv", "ts,speed,diameter\n2024-03-04 07:00,9,0.25\n2024-03-04 11:00,9,0.4\n");
    await desk.run("millrace report plant.yaml --source in.csv --runs runs.csv --out r.json");
    const report = readFileSync(desk.path("r.json"), "utf8");
    assert.match(report, /WO-1041[^]*"lower": ?0\.24[^]*WO-1042[^]*"lower": ?0\.391/);
  });

  it("forecast the table shown, with the holidays shown", async (desk) => {
    const { text } = blockWith("docs/forecasting.md", "Quarter,Region");
    const years = [1998, 1999, 2000].flatMap((year) => [1, 2, 3, 4].map((q) => `${year} Q${q}`));
    const [header, rows] = text.split(/(?<=Trips\n)/);
    desk.write("trips.csv", header + years.map((at) => rows.replaceAll("1998 Q1", at)).join(""));
    await desk.run("millrace forecast --source trips.csv --horizon 1q --sink trips");
    const forecasts = rowsIn(desk.path("trips"), "forecasts");
    assert.deepEqual(forecasts.map(({ metric, value }) => `${metric} ${value.toFixed(1)}`).sort(), [
      "Adelaide/Business 135.1",
      "Adelaide/Holiday 224.0",
    ]);

    desk.write("days.csv", blockWith("docs/forecasting.md", "date,holiday").text);
    const days = Array.from({ length: 550 }, (_, day) => {
      const date = new Date(Date.UTC(2023, 1, 1 + day)).toISOString().slice(0, 10);
      return { date, y: date >= "2023-08-07" && date <= "2023-08-11" ? 0 : 100 };
    });
    desk.write("made.csv", csv(days));
    await desk.run(
      "millrace forecast --source made.csv --holidays days.csv --horizon 14d --sink out",
    );
    const low = rowsIn(desk.path("out"), "forecasts").filter(({ value }) => value < 50);
    assert.deepEqual(low.map(({ ts }) => new Date(ts).getUTCDate()).sort(), [5, 6, 7, 8, 9]);
  });
});
