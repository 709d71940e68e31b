import { rmSync } from "node:fs";
import { LIMIT_MS, migratedHome } from "./airflow.js";
import { deployCases } from "./deploy/deploy-cases.js";
import { faultCases } from "./deploy/fault-cases.js";
import { manualCase } from "./deploy/manual-case.js";
import { PICKLES, type Services } from "./deploy/stage.js";
import { trainerCases } from "./deploy/trainer-cases.js";
import { wholeWay } from "./deploy/whole-way.js";
import { startGcs } from "./gcs.js";
import { startMlflow } from "./mlflow.js";
import { startMlServer } from "./mlserver.js";
import { startPubSub } from "./pubsub.js";
import { sideBySide } from "./side-by-side.js";

describe("from MLflow to a live model", () => {
  // The cases share one server, which some of them stop.
  const it = sideBySide(1);
  const services = {} as Services;
  before(async function () {
    this.timeout(LIMIT_MS);
    const starts = [
      startMlflow().then((server) => (services.mlflow = server)),
      startMlServer(Object.values(PICKLES)).then((server) => (services.mlserver = server)),
      startGcs().then((server) => (services.gcs = server)),
      startPubSub().then((server) => (services.pubsub = server)),
      migratedHome().then((home) => (services.airflowHome = home)),
    ];
    await Promise.allSettled(starts);
    await Promise.all(starts);
  });
  after(async () => {
    const { airflowHome, ...servers } = services;
    await Promise.all(Object.values(servers).map((server) => server.stop()));
    if (airflowHome) rmSync(airflowHome, { recursive: true, force: true });
  });

  for (const cases of [deployCases, faultCases, trainerCases, wholeWay, manualCase])
    cases(it, services);
});
