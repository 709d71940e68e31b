import { dirname } from "node:path";
import * as z from "zod/mini";
import { grouped } from "../counted.js";
import { DeclaredNames } from "../formula/declared-names.js";
import { Diagnostics } from "./diagnostics.js";
import { computedInOrder, type ComputedRule } from "./graph.js";
import { LIMITS } from "./limits.js";
import { readLines } from "./lines.js";
import { MetricTable } from "./metric-table.js";
import { mentionInputs, readMonitors, withLabs, type Monitor } from "./monitor-rules.js";
import { Place } from "./place.js";
import type { Plant } from "./plant.js";
import { readPrediction, type ModelFields, type PredictionContext } from "./prediction-rules.js";
import { References } from "./references.js";
import { renameInputs, type Rules } from "./rename.js";
import { concealSecrets, readRouting } from "./routes.js";
import { validate, validateKey, whyUnknown } from "./schema-types.js";
import { ALERT, CALCULATED, COLLECTIONS, DETECTOR, PREDICTION, SETTINGS } from "./schema.js";
import { readSettings } from "./settings.js";
import { readAlert, readDetector, statesOf } from "./state-rules.js";
import { readTables, type TableColumns } from "./table-rules.js";
import { normalized, readTree } from "./yaml-tree.js";

export interface ParseOptions {
  /** Names the file in messages, and anchors its relative paths. Default: plant.yaml. */
  readonly path?: string;
  /** Without it, a model file's features are taken as written, and not checked. */
  readonly modelFields?: ModelFields;
  /** Without it, a formula may take no attribute. */
  readonly tableColumns?: TableColumns;
  /** A prediction that is about to be trained. It is given no model, and no model file need exist. */
  readonly untrained?: string;
}

export interface ParsedPlant {
  readonly plant: Plant;
  readonly warnings: string[];
}

/** Reads a plant from YAML or JSON. Throws one `UsageError` that lists what is wrong. */
export function parsePlant(text: string, options: ParseOptions = {}): ParsedPlant {
  const { path = "plant.yaml", modelFields, tableColumns, untrained } = options;
  const folder = dirname(path);
  const source = normalized(text, path, "plant file");
  const diagnostics = new Diagnostics(path, source);
  const root = new Place({ text: source, diagnostics }, readTree(source, diagnostics));
  concealSecrets(root.at("channels"));
  checkOutline(root);
  const settings = readSettings(root);

  const computed = placesByName(
    root,
    ["calculated", "predictions"],
    "calculated or predicted metric",
  );
  const monitors = readMonitors(root);
  placeMonitors(monitors, computed, root);
  const declared = root.at("metrics").keys();
  const references = new References(
    new DeclaredNames([...declared, ...computed.keys()]),
    readTables(root.at("tables"), folder, tableColumns),
  );
  const table = new MetricTable();
  for (const name of declared) {
    const place = root.at("metrics").at(name);
    validateKey(name, place);
    table.declare(name, validate(COLLECTIONS.metrics.entry, place) ?? {}, place);
  }
  const context = { references, folder, modelFields, untrained };
  const written = readRules(root, table, monitors, context);
  const lines = readLines(root.at("lines"), written.detectors, references);
  const routing = readRouting(root);
  if (new Set([...declared, ...computed.keys(), ...references.undeclared]).size > LIMITS.metrics) {
    throw root.fatal(TOO_MANY_METRICS);
  }
  const rules = renameInputs(written, table.resolve(references.undeclared));
  const ordered = computedInOrder(rules, (cycle) => {
    computed.get(cycle[0].name)?.error(describeCycle(cycle));
  });
  diagnostics.throwIfAny();

  const listed = table.metrics(ordered, settings.maxAgeMs);
  const metrics = withLabs(listed, rules.calculated, (name) => computed.get(name));
  const plant = {
    ...settings,
    metrics,
    ...rules,
    ...(lines.length > 0 && { lines }),
    ...(routing && { routing }),
  };
  checkHolds(plant, root);
  diagnostics.throwIfAny();
  return { plant, warnings: diagnostics.printedWarnings() };
}

/** The defaults, for a command that was given no plant file. */
export function emptyPlant(): Plant {
  return parsePlant("{}").plant;
}

const RULE_KEYS = ["calculated", "states", "alerts", "predictions"] as const;
type RuleKey = (typeof RULE_KEYS)[number];

const TOO_MANY_RULES = `a plant has at most ${grouped(LIMITS.rules)} rules.`;
const TOO_MANY_METRICS = `a plant has at most ${grouped(LIMITS.metrics)} metrics.`;

/** Checks all but the entries. Each is validated alone, so that one cannot hide the others. */
function checkOutline(root: Place): void {
  if (root.value !== null && !(root.value instanceof Map)) {
    throw root.fatal("a plant file holds keys and values, such as calculated: or rollups:.");
  }
  const known = [...Object.keys(SETTINGS), ...Object.keys(COLLECTIONS)];
  for (const key of root.keys()) {
    if (!known.includes(key)) root.at(key).key.error(whyUnknown(key, known));
  }
  if (root.at("metrics").keys().length > LIMITS.metrics) {
    throw root.at("metrics").key.fatal(TOO_MANY_METRICS);
  }
  const excess = RULE_KEYS.flatMap((key) => rulesUnder(root, key)).at(LIMITS.rules);
  if (excess) throw excess.fatal(TOO_MANY_RULES);
  for (const [key, { container }] of Object.entries(COLLECTIONS)) {
    validate(z.nullish(container(z.unknown())), root.at(key));
  }
}

/** A shadow is a rule of its own. */
function rulesUnder(root: Place, key: RuleKey): Place[] {
  const rules = root.at(key).items();
  if (key !== "predictions") return rules;
  return rules.flatMap((rule) => [rule, ...rule.at("shadows").items()]);
}

/** Where each name is written, even in a rule that is wrong. Reports a name that is used twice. */
function placesByName(root: Place, keys: readonly RuleKey[], what: string): Map<string, Place> {
  const places = new Map<string, Place>();
  for (const rule of keys.flatMap((key) => rulesUnder(root, key))) {
    const place = rule.at("name");
    const name = place.text;
    if (name === undefined) continue;
    if (places.has(name)) place.error(`another ${what} is named ${JSON.stringify(name)}.`);
    else places.set(name, place);
  }
  return places;
}

/** Adds the monitors' metrics to the computed ones. Each counts as a rule. */
function placeMonitors(
  monitors: readonly Monitor[],
  computed: Map<string, Place>,
  root: Place,
): void {
  let count = RULE_KEYS.flatMap((key) => rulesUnder(root, key)).length;
  for (const { rules, place } of monitors) {
    if ((count += rules.length) > LIMITS.rules) throw place.fatal(TOO_MANY_RULES);
    const taken = rules.find(({ name }) => computed.has(name));
    if (taken) {
      const cause = `this monitor gives ${JSON.stringify(taken.name)}, and so does another rule`;
      place.error(`${cause}. Give the monitor a "name" of its own.`);
    }
    for (const { name } of taken ? [] : rules) computed.set(name, place);
  }
}

function readRules(
  root: Place,
  table: MetricTable,
  monitors: readonly Monitor[],
  context: PredictionContext,
): Rules {
  const { references } = context;
  const readEach = <Entry, Rule>(
    key: RuleKey,
    schema: z.ZodMiniType<Entry>,
    read: (entry: Entry, place: Place) => Rule | Rule[] | undefined,
  ): Rule[] =>
    root
      .at(key)
      .items()
      .flatMap((place) => {
        const entry = validate(schema, place);
        return (entry && read(entry, place)) ?? [];
      });

  const calculated = readEach("calculated", CALCULATED, (entry, place) => {
    table.compute(entry, "calculated", place);
    const { name, formula } = entry;
    return { name, formula: references.formula(formula, place.at("formula"), name) };
  });
  const predictions = readEach("predictions", predictionSchema(context), (entry, place) => {
    table.compute(entry, "predicted", place);
    entry.shadows?.forEach((shadow, index) =>
      table.compute(shadow, "predicted", place.at("shadows").at(index)),
    );
    return readPrediction(entry, place, context);
  });
  const monitored = monitors.flatMap((monitor) => {
    mentionInputs(monitor, references);
    for (const { name } of monitor.rules) table.compute({ name }, "calculated", monitor.place);
    return monitor.rules;
  });
  const detectors = readEach("states", DETECTOR, (entry, place) =>
    readDetector(entry, place, references),
  );
  const states = new Map<string, Set<string> | undefined>();
  for (const name of placesByName(root, ["states"], "detector").keys()) states.set(name, undefined);
  for (const detector of detectors) states.set(detector.name, statesOf(detector));
  placesByName(root, ["alerts"], "alert");
  const alerts = readEach("alerts", ALERT, (entry, place) =>
    readAlert(entry, place, references, states),
  );
  return { calculated: [...calculated, ...monitored], detectors, alerts, predictions };
}

/** A prediction that is about to be trained need not say yet where its model will be. */
function predictionSchema({ untrained }: PredictionContext): typeof PREDICTION {
  if (untrained === undefined) return PREDICTION;
  const withModel = z.transform((entry: unknown): unknown =>
    entry instanceof Map && entry.get("name") === untrained
      ? new Map([["model", new Map([["stream", true]])], ...(entry as Map<string, unknown>)])
      : entry,
  );
  return z.pipe(withModel, PREDICTION);
}

function checkHolds({ metrics, rollups }: Plant, root: Place): void {
  for (const { name, hold, maxAgeMs } of metrics) {
    const windows = Math.floor(maxAgeMs / (rollups.windowsMs.at(0) ?? Infinity));
    if (!hold || windows <= LIMITS.heldWindows) continue;
    const cause = `one reading would be held for ${grouped(windows)} rollup windows`;
    const fix = "Shorten max_age, or lengthen the shortest window";
    const place = root.at("metrics").at(name).at("hold");
    place.error(`${cause}, and the limit is ${grouped(LIMITS.heldWindows)}. ${fix}.`);
  }
}

const MAX_CYCLE_SHOWN = 20;

function describeCycle(cycle: readonly ComputedRule[]): string {
  const names = cycle.slice(0, MAX_CYCLE_SHOWN).map((rule) => rule.name);
  const hidden = cycle.length - names.length;
  const path = [...names, ...(hidden > 0 ? [`(${grouped(hidden)} more)`] : []), names[0]];
  return `these metrics form a cycle: ${path.join(" -> ")}. No metric may depend on itself.`;
}
