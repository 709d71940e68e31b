import { formatDuration } from "../core/duration.js";
import { printName } from "../core/formula/print.js";
import { Catalog } from "../core/plant/catalog.js";
import { computedInOrder, inputsOf, rulesOf, type Rule } from "../core/plant/graph.js";
import type { Plant } from "../core/plant/plant.js";

/** A longer name overflows its column, rather than widen every line. */
const MAX_NAME_WIDTH = 32;

type Line = readonly [kind: string, name: string, edges: string];

/** As in a formula of a plant that declares it, so that a comma in a name parts nothing. */
function shown(name: string): string {
  // The first pattern is part of the second, and far quicker to compile.
  const isPlain = /^[\w.-]+$/.test(name) || /^[\p{L}\p{N}_.-]+$/u.test(name);
  return isPlain ? name : printName(name).replaceAll("\n", "\\n");
}

function list(names: readonly string[]): string {
  return names.map(shown).join(", ");
}

/** The rules that read each metric themselves, by the metric's name. */
export function readersByMetric(plant: Plant): Map<string, string[]> {
  const readers = new Map<string, Set<string>>();
  for (const rule of rulesOf(plant)) {
    const name =
      ("monitor" in rule && rule.monitor && `${rule.monitor.name}'s monitor`) || rule.name;
    for (const input of inputsOf(rule)) {
      readers.set(input, (readers.get(input) ?? new Set<string>()).add(name));
    }
  }
  return new Map([...readers].map(([metric, names]) => [metric, [...names]]));
}

/** A line for each rule, below the lines of all that it reads. Its size is linear in the plant's. */
export function ruleGraph(plant: Plant): string[] {
  const catalog = new Catalog(plant);
  const inputs = (rule: Rule): string[] =>
    inputsOf(rule).filter((name) => !catalog.named(name).holdsStamps);
  const from = (rule: Rule): string => `<- ${list(inputs(rule))}`;
  const routes = new Map(plant.routing?.routes.map(({ alert, channels }) => [alert, channels]));
  const windows = plant.rollups.windowsMs.map(formatDuration).join(", ");

  const lines: Line[] = [
    ...computedInOrder(plant).map((rule): Line => {
      const kind = "input" in rule ? "prediction" : rule.monitor ? "monitor" : "calculated";
      return [kind, shown(rule.name), from(rule)];
    }),
    ...plant.detectors.map((rule): Line => ["detector", shown(rule.name), from(rule)]),
    ...plant.alerts.map((rule): Line => {
      const watched =
        rule.kind === "state" ? `<- ${shown(rule.detector)} is ${shown(rule.state)}` : from(rule);
      const channels = routes.get(rule.name);
      return ["alert", shown(rule.name), channels ? `${watched}  -> ${list(channels)}` : watched];
    }),
    ...(windows === "" ? [] : [["rollups", windows, "<- every metric"] as const]),
  ];
  const width = lines.reduce((most, [, { length }]) => Math.max(most, length), 0);
  const measured = [...new Set(rulesOf(plant).flatMap(inputs))].filter(
    (name) => catalog.named(name).origin === "measured",
  );
  const kindColumn = (kind: string): string => kind.padEnd("calculated  ".length);
  return [
    ...(measured.length > 0 ? [`${kindColumn("measured")}${list(measured)}`] : []),
    ...lines.map(
      ([kind, name, edges]) =>
        `${kindColumn(kind)}${name.padEnd(Math.min(width, MAX_NAME_WIDTH))}  ${edges}`,
    ),
  ];
}
