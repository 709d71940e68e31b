import * as z from "zod/mini";
import { CHANNEL, DELIVERY, ROUTE_SETTINGS } from "./channel-schema.js";
import { LIMITS } from "./limits.js";
import { LINE, SPECIFICATION_SETTINGS } from "./line-schema.js";
import { MODEL } from "./model-schema.js";
import { MONITOR } from "./monitor-schema.js";
import { QUALITY_CODES } from "./plant.js";
import {
  about,
  duration,
  flag,
  formula,
  label,
  list,
  name,
  named,
  number,
  oneOf,
  optional,
  positiveDuration,
  section,
  text,
  uuid,
} from "./schema-types.js";
import { TABLE } from "./table-rules.js";

/** The settings that a rule may give its own metric. */
export const INLINE_SETTINGS = {
  id: optional(uuid, "The metric's UUID. Default: a UUIDv5 of its name."),
  unit: optional(name, "The unit of the values. It is a label, and converts nothing."),
  max_age: optional(positiveDuration, "How long a value of this metric stays current."),
};

const METRIC = section({
  ...INLINE_SETTINGS,
  hold: optional(flag, "The sensor reports only changes: roll up windows with no reading too."),
  priority: optional(
    oneOf("normal", "low"),
    "low: a stream only archives the metric, and the next recovery computes its rows.",
  ),
  counter: optional(flag, "The metric counts up, so its rollups get a deltasum."),
  max_gap: optional(positiveDuration, "The longest silence that a counter bridges. Default: 1d."),
  rollover: optional(
    number.check(z.positive("a rollover is greater than zero.")),
    "The value at which a counter wraps to zero.",
  ),
  valid: optional(
    section({
      min: optional(number, "The least valid value."),
      max: optional(number, "The greatest valid value."),
    }),
    "A reading outside these bounds is a gap.",
  ),
  ...SPECIFICATION_SETTINGS,
  line_id: optional(label, "Copied to the metric's calculated or predicted rows."),
  machine_id: optional(label, "Copied to the metric's calculated or predicted rows."),
  device_id: optional(label, "Copied to the metric's calculated or predicted rows."),
});

export const CALCULATED = section({
  name: about(name, "The metric that the formula gives."),
  formula: about(formula, "For example (x + y) / 2."),
  ...INLINE_SETTINGS,
});

export const DETECTOR = section({
  name: about(name, "The detector's name."),
  rules: about(
    list(
      section({
        state: about(name, "The state while the condition is true."),
        when: about(formula, "A condition, for example speed < 5."),
      }),
    ).check(z.minLength(1, "a detector needs at least one rule.")),
    "Tried in order. The first true one names the state.",
  ),
  otherwise: about(name, "The state when every rule is false."),
  debounce: optional(duration, "How long a change must last to be confirmed. Default: 0s."),
});

export const ALERT = about(
  section({
    name: about(name, "The alert's name."),
    detector: optional(name, "The detector to watch."),
    state: optional(name, "The detector's state to watch, which may be unknown."),
    when: optional(formula, "The condition to watch, instead of a detector's state."),
    clear_when: optional(formula, "The alert lasts until this is true or undefined."),
    for: optional(duration, "The alert fires once it has lasted longer than this. Default: 0s."),
    ...ROUTE_SETTINGS,
  }),
  "Watches a detector's state, or a condition.",
  {
    oneOf: [{ required: ["detector"] }, { required: ["when"] }],
    dependencies: { detector: ["state"], state: ["detector"], clear_when: ["when"] },
  },
);

const SHADOW = section({
  name: about(name, "The metric that the shadow's answers go to."),
  model: MODEL,
  features: optional(named(formula), "A formula for each field. Default: the prediction's."),
  ...INLINE_SETTINGS,
});

export const PREDICTION = about(
  section({
    name: about(name, "The metric that the model gives."),
    step: about(positiveDuration, "The model is scored at each multiple of this."),
    inputs: optional(
      list(name).check(z.minLength(1, "a window needs at least one input.")),
      "The metrics of the window, in the model's order.",
    ),
    window: optional(positiveDuration, "How far back the window reaches."),
    resolution: optional(positiveDuration, "The time between a window's cells. Default: 1s."),
    features: optional(
      named(formula),
      "A formula for each field. A model file's other fields are the metrics of the same name.",
    ),
    model: MODEL,
    shadows: optional(
      list(SHADOW).check(
        z.maxLength(
          LIMITS.panelMembers,
          `a prediction has at most ${LIMITS.panelMembers} shadows.`,
        ),
      ),
      "Models that score the same steps, each as a metric of its own, for comparison.",
    ),
    ...INLINE_SETTINGS,
  }),
  "Scores a model on a window of inputs, or on named features.",
  {
    not: { required: ["inputs", "features"] },
    dependencies: { inputs: ["window"], window: ["inputs"], resolution: ["inputs"] },
  },
);

/** The top-level keys that each hold one setting. */
export const SETTINGS = {
  $schema: optional(text, "Where an editor finds this schema."),
  timezone: optional(text, "The IANA zone of times with no zone, and of days. Default: UTC."),
  max_age: optional(positiveDuration, "How long a reading stays current. Default: 1m."),
  lateness: optional(duration, "Streaming: how far out of order a reading may be. Default: 30s."),
  max_lead: optional(duration, "Streaming: how far ahead a reading may be. Default: 1d."),
  quality_codes: optional(
    oneOf(...QUALITY_CODES),
    "Whose codes the qualities are. 0 is bad in OPC DA, and good in OPC UA.",
  ),
  date_order: optional(oneOf("dmy", "mdy", "ymd"), "How to read a date such as 03/04/05."),
  repeated_hour: optional(
    oneOf("earlier", "later", "file_order"),
    "Which instant a local time means when the clocks show it twice.",
  ),
  decimal_mark: optional(oneOf("point", "comma"), "How to read a number such as 1,234."),
  columns: optional(
    z.nullable(
      section({
        time: optional(label, "The column of times, or of dates."),
        clock: optional(label, "The time of day, if the time column holds only the date."),
        metric: optional(label, "The column that names each row's metric."),
        value: optional(label, "The column of values, in a file with one value on each row."),
        quality: optional(label, "The column that says whether a row's values are good."),
        ignore: optional(list(label), "The columns that hold no readings."),
      }),
    ),
    "A file's columns, by name or by number from 1, where they cannot be guessed.",
  ),
  rollups: optional(
    z.nullable(
      section({
        windows: about(
          list(positiveDuration).check(
            z.maxLength(
              LIMITS.rollupWindows,
              `a plant has at most ${LIMITS.rollupWindows} rollup windows.`,
            ),
          ),
          "Window sizes. Each divides a day or is whole days.",
        ),
        offset: optional(duration, "Shifts windows of an hour or more from midnight. Default: 0s."),
      }),
    ),
    "Statistics of every metric, by window.",
  ),
  delivery: optional(z.nullable(DELIVERY), "How alerts are sent, on every channel."),
};

/** The top-level keys that each hold many entries, which are `entry` in the published schema. */
export const COLLECTIONS = {
  metrics: { container: named, entry: z.nullable(METRIC), about: "Settings, by metric name." },
  tables: { container: named, entry: TABLE, about: "Static features, for attribute()." },
  calculated: { container: list, entry: CALCULATED, about: "Metrics that formulas give." },
  states: { container: list, entry: DETECTOR, about: "Detectors, each with its states." },
  alerts: { container: list, entry: ALERT, about: "Alerts on states and conditions." },
  channels: { container: named, entry: CHANNEL, about: "Ways to reach people, by name." },
  predictions: { container: list, entry: PREDICTION, about: "Metrics that models give." },
  lines: { container: named, entry: z.nullable(LINE), about: "Production lines, by name." },
  monitors: { container: list, entry: MONITOR, about: "Errors and drift of live models." },
};

export type MetricEntry = z.output<typeof METRIC>;
export type DetectorEntry = z.output<typeof DETECTOR>;
export type AlertEntry = z.output<typeof ALERT>;
export type PredictionEntry = z.output<typeof PREDICTION>;

/** The contents of plant.schema.json. */
export function plantJsonSchema(): Record<string, unknown> {
  const collections = Object.entries(COLLECTIONS).map(
    ([key, { container, entry, about }]) =>
      [key, optional(z.nullable(container<z.ZodMiniType>(entry)), about)] as const,
  );
  const plant = section({ ...SETTINGS, ...Object.fromEntries(collections) });
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "Millrace plant file",
    ...jsonSchemaOf(plant),
  };
}

/** Draft 7 is the one that editors support in full. */
function jsonSchemaOf(schema: z.core.$ZodType): Record<string, unknown> {
  const converted = z.toJSONSchema(schema, {
    target: "draft-7",
    io: "input",
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }) {
      const { def } = zodSchema._zod;
      if (def.type !== "map") return;
      jsonSchema.type = "object";
      jsonSchema.additionalProperties = jsonSchemaOf(def.valueType);
    },
  });
  return Object.fromEntries(Object.entries(converted).filter(([key]) => key !== "$schema"));
}
