import { counted } from "../core/counted.js";
import { UsageError } from "../core/errors.js";
import { channelsInUse, type Routing } from "../core/notify/routing.js";
import { shownPath } from "../io/yaml-text.js";
import { withColumns, type ColumnFlags } from "./columns.js";
import { openPlant } from "./open-plant.js";
import { ruleGraph } from "./rule-graph.js";
import { printResult, printWarning } from "./terminal.js";

export interface CheckFlags extends ColumnFlags {
  readonly source?: readonly string[];
  readonly strict?: boolean;
}

export async function check(path: string, flags: CheckFlags): Promise<void> {
  const { source, strict = false } = flags;
  if (strict && !source) throw new UsageError("--strict is about the data. Add --source.");
  const plant = await openPlant(path);
  if (plant.routing) await warnOfEnvironment(plant.routing);
  const monitored = plant.calculated.flatMap(({ monitor }) => monitor?.name ?? []);
  const monitors = `${counted(new Set(monitored).size, "monitor")} with ${counted(monitored.length, "metric")}`;
  const parts = [
    counted(plant.calculated.length - monitored.length, "calculated metric"),
    counted(plant.rollups.windowsMs.length, "rollup window"),
    counted(plant.detectors.length, "detector"),
    counted(plant.alerts.length, "alert"),
    counted(plant.predictions.length, "prediction"),
    ...(monitored.length > 0 ? [monitors] : []),
    ...(plant.routing ? [counted(plant.routing.channels.length, "channel")] : []),
  ];
  printResult(`${shownPath(path)} is valid: ${parts.join(", ")}.`);
  const graph = ruleGraph(plant);
  if (graph.length > 0) printResult(`\n${graph.join("\n")}`);
  if (!source) return;
  await (
    await import("./check-sources.js")
  ).checkSources(withColumns(plant, flags), source, strict);
}

/** Only a warning, since a plant is often checked where its secrets are not. */
async function warnOfEnvironment(routing: Routing): Promise<void> {
  const { faultsOfEnvironment } = await import("../io/notify/transports.js");
  const used = { ...routing, channels: channelsInUse(routing) };
  faultsOfEnvironment(used, process.env).forEach(printWarning);
}
