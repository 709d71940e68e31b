import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { Desk } from "../../manual/desk.js";
import { PLANT_WITHOUT_MODEL } from "../../manual/files.js";
import { blockWith } from "../../manual/pages.js";
import { assertShows } from "../../manual/shown.js";
import { channelOf } from "../manual/substitutions.js";
import { QUIET_MLFLOW } from "../mlflow.js";
import { installed } from "../server-process.js";
import type { It, Services } from "./stage.js";

export function manualCase(it: It, services: Services): void {
  it("trains, registers and deploys by the manual's commands", async (bench) => {
    const { mlflow, mlserver, pubsub } = services;
    const desk = new Desk(bench, [
      [/http:\/\/localhost:5000/g, (desk) => desk.own(mlflow.url)],
      [/localhost:8081/g, (desk) => desk.own(mlserver.address)],
      [/pubsub:\/\/acme\/(\w+)/g, async (desk, name) => (await channelOf(desk, name, pubsub)).uri],
    ]);
    mkdirSync(desk.path("srv"));
    symlinkSync(mlserver.folder, desk.path("srv/mlserver"));
    desk.write("plant.yaml", PLANT_WITHOUT_MODEL);
    Object.assign(desk.environment, QUIET_MLFLOW);
    desk.install("python", `exec '${installed("mlflow", "bin/python")}' "$@"`);

    // The tests' own copies of these two servers are running, so they only read their flags.
    desk.install("mlflow", `exec '${installed("mlflow", "bin/mlflow")}' "$@" --help`);
    desk.install("mlserver", `exec '${process.env.MILLRACE_PYTHON_BIN}/mlserver' "$@" --help`);
    await desk.follow(blockWith("docs/deploy.md", "mlflow server"));

    const printed = await desk.follow(blockWith("docs/deploy.md", "model register tensile.pmml"));
    assertShows(printed, '"tensile": version 1 is live');
    assertShows(printed, "config models: loaded, 1 running, 0 skipped.");
    await desk.follow(blockWith("docs/deploy.md", "promote.py rows.csv"));
    await desk.follow(blockWith("docs/commands.md", "millrace deploy"));
    const [config] = JSON.parse(readFileSync(desk.path("models.json"), "utf8")) as object[];
    assert.ok("model_identifier" in config && config.model_identifier === "tensile");
  });
}
