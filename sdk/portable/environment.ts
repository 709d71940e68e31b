import "../beam.js";
import { TYPESCRIPT_DEFAULT_ENVIRONMENT_URN } from "apache-beam/internal/environments";
import { Environment, IsBounded_Enum, type Pipeline } from "apache-beam/proto/beam_runner_api";

const CODERS =
  "bytes bool varint double string_utf8 kv iterable nullable timer length_prefix " +
  "global_window interval_window windowed_value";

/** What a runner may ask of the worker. */
export const CAPABILITIES = [
  ...CODERS.split(" ").map((name) => `beam:coder:${name}:v1`),
  "beam:protocol:progress_reporting:v1",
  "beam:protocol:monitoring_info_short_ids:v1",
  "beam:transform:sdf_truncate_sized_restrictions:v1",
];

/** The same graph, with its TypeScript steps placed in an environment that a runner can start. */
export function inEnvironment(pipeline: Pipeline, urn: string, payload: Uint8Array): Pipeline {
  const components = pipeline.components!;
  const ours = Environment.create({ urn, payload, capabilities: CAPABILITIES });
  const environments = Object.entries(components.environments).map(
    ([id, given]) => [id, given.urn === TYPESCRIPT_DEFAULT_ENVIRONMENT_URN ? ours : given] as const,
  );
  return {
    ...pipeline,
    components: { ...components, environments: Object.fromEntries(environments) },
  };
}

export function isStreaming({ components }: Pipeline): boolean {
  const collections = Object.values(components!.pcollections);
  return collections.some(({ isBounded }) => isBounded === IsBounded_Enum.UNBOUNDED);
}
