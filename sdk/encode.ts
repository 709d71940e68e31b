import type { Coder } from "./beam.js";
import { Context } from "apache-beam/coders/coders";
import type { ParDoPayload, PTransform } from "apache-beam/proto/beam_runner_api";
import type { OperatorContext } from "apache-beam/worker/operators";
import { Reader, Writer } from "protobufjs";
import { BAG } from "./key-state.js";

/** A value's bytes, in the form that can be followed by more. */
export function encode<T>(coder: Coder<T>, value: T): Buffer {
  const writer = Writer.create();
  coder.encode(value, writer, Context.needsDelimiters);
  return writer.finish() as Buffer;
}

export function decodeAll<T>(coder: Coder<T>, bytes: Uint8Array): T[] {
  const values: T[] = [];
  for (const reader = Reader.create(bytes); reader.pos < reader.len;) {
    values.push(coder.decode(reader, Context.needsDelimiters));
  }
  return values;
}

/** The coders of a step whose input is keyed. */
export function keyedCodersOf(
  transform: PTransform,
  { descriptor, pipelineContext }: OperatorContext,
): { key: Coder<unknown>; value: Coder<unknown> } {
  const input = descriptor.pcollections[Object.values(transform.inputs)[0]];
  const [key, value] = descriptor.coders[input.coderId].componentCoderIds;
  return { key: pipelineContext.getCoder(key), value: pipelineContext.getCoder(value) };
}

/** The coder of what a stateful step keeps in its bag. */
export function storedCoderOf(
  { stateSpecs }: ParDoPayload,
  { pipelineContext }: OperatorContext,
): Coder<unknown> {
  const { spec } = stateSpecs[BAG];
  if (spec.oneofKind !== "bagSpec") throw new Error("A stateful step has no bag.");
  return pipelineContext.getCoder(spec.bagSpec.elementCoderId);
}
