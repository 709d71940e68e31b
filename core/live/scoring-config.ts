import * as z from "zod/mini";
import { grouped } from "../counted.js";
import { formatDuration } from "../duration.js";
import { LIMITS } from "../plant/limits.js";
import type { ModelServer, WindowInput } from "../plant/plant.js";
import {
  DEFAULT_CALL_TIMEOUT_MS,
  NOT_AN_ADDRESS,
  flawOfWindow,
  isAddress,
} from "../plant/prediction-checks.js";
import { expected, label, list, name, number, text, uuid } from "../plant/schema-types.js";
import { nearest } from "../suggest.js";
import { SECOND_MS } from "../time.js";
import { withoutAbsent } from "../without-absent.js";
import {
  fieldsOf,
  headingOf,
  labelsOf,
  misfitOf,
  normalName,
  type Entry,
  type Refusal,
} from "./entry.js";

/** In milliseconds. */
const seconds = z.pipe(
  number.check(
    z.positive("this must be longer than zero."),
    z.lte(
      LIMITS.durationMs / SECOND_MS,
      `the longest duration is ${formatDuration(LIMITS.durationMs)}.`,
    ),
    z.refine(
      (value) => Math.round(value * SECOND_MS) / SECOND_MS === value,
      "this is not a whole number of milliseconds. Round it to three decimals.",
    ),
  ),
  z.transform((value: number) => Math.round(value * SECOND_MS)),
);

const FIELDS = {
  output_metric_name: name,
  output_metric_id: z.nullish(uuid),
  input_metric_ids: list(uuid).check(z.minLength(1, "a window needs at least one input.")),
  window_size_s: seconds,
  step_size_s: seconds,
  resolution_s: z.nullish(seconds),
  model_identifier: name,
  model_version: z.nullish(label),
  server: z.nullish(text.check(z.refine(isAddress, NOT_AN_ADDRESS))),
  output: z.nullish(name),
  line_id: z.nullish(label),
  output_machine_id: z.nullish(label),
  output_device_id: z.nullish(label),
};

const SCORING_CONFIG = z.object(FIELDS, expected("an object with a scoring config's fields"));

/** Zod passes a list's issues as arguments, and some 100,000 of them overflow the stack. */
export const MAX_INPUTS = 10_000;

export const NO_SERVER = 'it names no server. Give --server HOST:PORT, or add "server" to it.';

export function readScoringConfig(
  config: unknown,
  index: number,
  defaultServer: string | undefined,
): Entry | Refusal {
  const fields = fieldsOf(config);
  const heading = headingOf(
    "models",
    index,
    fields.get("output_metric_name"),
    fields.get("output_metric_id"),
  );
  const flaw = flawOfOutline(fields);
  if (flaw !== undefined) return { ...heading, reason: flaw };
  const { data, error } = SCORING_CONFIG.safeParse(config);
  if (error) return { ...heading, reason: misfitOf(error, fields) };

  const input: WindowInput = {
    kind: "window",
    metrics: data.input_metric_ids,
    windowMs: data.window_size_s,
    resolutionMs: data.resolution_s ?? SECOND_MS,
  };
  const windowFlaw = flawOfWindow(input);
  if (windowFlaw !== undefined) return { ...heading, reason: `window_size_s: ${windowFlaw}` };
  const address = data.server ?? defaultServer;
  if (address === undefined) return { ...heading, reason: NO_SERVER };

  const model = withoutAbsent<ModelServer>({
    kind: "server",
    address,
    name: data.model_identifier,
    version: data.model_version?.toString(),
    output: data.output ?? undefined,
    timeoutMs: DEFAULT_CALL_TIMEOUT_MS,
  });
  const rule = {
    name: normalName(data.output_metric_name),
    stepMs: data.step_size_s,
    input,
    model,
  };
  const settings = labelsOf(data.line_id, data.output_machine_id, data.output_device_id);
  return { ...heading, name: rule.name, rule, settings };
}

/** Other programs write these files, and may add fields. Only a slip for one of ours is wrong. */
function flawOfOutline(fields: ReadonlyMap<string, unknown>): string | undefined {
  const absent = Object.keys(FIELDS).filter((key) => !fields.has(key));
  for (const key of fields.keys()) {
    const meant = Object.hasOwn(FIELDS, key) ? undefined : nearest(key, absent);
    if (meant) return `unknown field ${JSON.stringify(key)}. Did you mean "${meant}"?`;
  }
  const inputs = fields.get("input_metric_ids");
  if (!Array.isArray(inputs) || inputs.length <= MAX_INPUTS) return undefined;
  return `input_metric_ids: a model has at most ${grouped(MAX_INPUTS)} inputs. Remove some.`;
}
