import "../is-primitive.js";
// The SDK's modules import each other in a circle that only loads when entered at pvalue. Its index
// is avoided because it loads Google's Pub/Sub client, which doubles the time to start.
import { P, PCollection, Root, type PValue } from "apache-beam/pvalue";
import type { Coder } from "apache-beam/coders/coders";
import { KVCoder } from "apache-beam/coders/required_coders";
import type { Pipeline } from "apache-beam/internal/pipeline";
import {
  IsBounded_Enum,
  type PTransform as TransformProto,
} from "apache-beam/proto/beam_runner_api";
import { flatten } from "apache-beam/transforms/flatten";
import * as primitives from "apache-beam/transforms/internal";
import { withName } from "apache-beam/transforms/transform";
import type { KV } from "apache-beam/values";

export { PCollection, Root };
export type { Coder, KV };

/** A Beam PTransform, in the function form that `PCollection.apply` takes. */
export type Transform<In, Out> = (input: In, pipeline: Pipeline, proto: TransformProto) => Out;

/** `input.apply(transform)` with its result's type kept: the SDK's own returns `any`. */
export function apply<In, Out>(input: In, transform: Transform<In, Out>): Out {
  const from = input as PValue<unknown>;
  const step = transform as unknown as Transform<PValue<unknown>, PValue<unknown>>;
  return (input instanceof Root ? input.apply(step) : P(from).apply(step)) as Out;
}

/** A composite transform. Its name must differ from those of its siblings. */
export function named<In, Out>(name: string, expand: Transform<In, Out>): Transform<In, Out> {
  return withName(name, (...args: Parameters<Transform<In, Out>>) => expand(...args));
}

export function impulse(): Transform<Root, PCollection<Uint8Array>> {
  return primitives.impulse() as Transform<Root, PCollection<Uint8Array>>;
}

/** Marks a GroupByKey whose coders are lossless, so that the direct runner may encode its input. */
export const SPILLS = "millrace:annotation:spills:v1";

export function groupByKey<K, V>(
  name: string,
): Transform<PCollection<KV<K, V>>, PCollection<KV<K, Iterable<V>>>> {
  const expand = primitives.groupByKey<K, V>() as ReturnType<typeof groupByKey<K, V>>;
  return named(name, (input, pipeline, proto) => {
    proto.annotations[SPILLS] = new Uint8Array();
    return expand(input, pipeline, proto);
  });
}

/** Flatten. The inputs must share a coder, or the SDK falls back on its default one. */
export function union<T>(name: string, inputs: readonly PCollection<T>[]): PCollection<T> {
  if (inputs.length === 1) return inputs[0];
  const expand = flatten<T>() as Transform<PCollection<T>[], PCollection<T>>;
  const step = named(name, (all: PCollection<T>[], pipeline, proto) => {
    const output = expand(all, pipeline, proto);
    // The SDK refuses a mixture of bounded and unbounded inputs, unless the output says what it is.
    const { pcollections } = pipeline.context.components;
    if (all.some((one) => pcollections[one.getId()].isBounded === IsBounded_Enum.UNBOUNDED)) {
      pcollections[output.getId()].isBounded = IsBounded_Enum.UNBOUNDED;
    }
    return output;
  });
  return apply([...inputs], step);
}

export function kvCoder<K, V>(key: Coder<K>, value: Coder<V>): Coder<KV<K, V>> {
  return new KVCoder(key, value);
}

/**
 * Declares the coder of a collection that the SDK's own `map`, `flatMap` or `parDo` made. Unlike
 * the SDK's `withCoderInternal`, it leaves no collection behind that has the default coder.
 */
export function setCoder<T>(collection: PCollection<T>, coder: Coder<T>): PCollection<T> {
  const { pipeline } = collection;
  pipeline.context.components.pcollections[collection.getId()].coderId = pipeline.getCoderId(coder);
  return collection;
}

export function isGloballyWindowed(collection: PCollection<unknown>): boolean {
  const { pcollections, windowingStrategies } = collection.pipeline.context.components;
  const strategy = windowingStrategies[pcollections[collection.getId()].windowingStrategyId];
  return strategy.windowFn?.urn === "beam:window_fn:global_windows:v1";
}
