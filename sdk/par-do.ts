import { named, type Coder, type PCollection, type Transform } from "./beam.js";
import type { Pipeline } from "apache-beam/internal/pipeline";
import { IsBounded_Enum, ParDoPayload } from "apache-beam/proto/beam_runner_api";
import { parDo } from "apache-beam/transforms/pardo";
import { configText } from "./config-text.js";
import type { Coders, Collections } from "./do-fn.js";
import "./operators.js";
import { strategyOf, type Windowing } from "./windows.js";

export interface ParDoSpec<Outputs> {
  readonly urn: string;
  readonly config: unknown;
  readonly coders: Coders<Outputs>;
  /** The outputs' windows, if not the input's. */
  readonly windowing?: Windowing;
  readonly unbounded?: boolean;
}

/** What a stateful or splittable step adds to the payload, and what it asks of a runner. */
type Extras = Partial<ParDoPayload> & { readonly requirements: readonly string[] };

/** A standard ParDo. The graph holds only the DoFn's URN and the JSON of its config. */
export function parDoStep<In, Outputs>(
  name: string,
  { urn, config, coders, windowing, unbounded }: ParDoSpec<Outputs>,
  extend?: (input: PCollection<In>, pipeline: Pipeline) => Extras,
): Transform<PCollection<In>, Collections<Outputs>> {
  return named(name, (input, pipeline, proto) => {
    const { requirements = [], ...extras } = extend?.(input, pipeline) ?? {};
    const graph = pipeline.getProto();
    graph.requirements = [...new Set([...graph.requirements, ...requirements])];
    const doFn = { urn, payload: Buffer.from(configText(config)) };
    proto.spec = {
      urn: parDo.urn,
      payload: ParDoPayload.toBinary({ ...ParDoPayload.create({ doFn }), ...extras }),
    };
    const strategy = windowing && strategyOf(windowing, pipeline);
    const bounded = unbounded ? IsBounded_Enum.UNBOUNDED : undefined;
    const outputs = Object.entries<Coder<unknown>>(coders).map(([tag, coder]) => [
      tag,
      pipeline.createPCollectionInternal(coder, strategy, bounded),
    ]);
    return Object.fromEntries(outputs) as Collections<Outputs>;
  });
}
