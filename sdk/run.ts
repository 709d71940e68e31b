import { Root } from "./beam.js";
import { Pipeline } from "apache-beam/internal/pipeline";
import type { Pipeline as PipelineProto } from "apache-beam/proto/beam_runner_api";
import { directRunner } from "apache-beam/runners/direct_runner";
import { loggingLocalStorage } from "apache-beam/worker/logging";
import { withMeter, type Meter } from "./direct/meter.js";
import "./operators.js";

export type Build = (root: Root) => unknown;

/** The job graph that any Beam runner takes. */
export function pipelineProto(build: Build): PipelineProto {
  const pipeline = new Pipeline();
  build(new Root(pipeline));
  return pipeline.getProto();
}

/** Runs a pipeline to its end on Beam's direct runner, with nothing of Beam's on standard output. */
export async function runDirect(build: Build, meter?: Meter): Promise<void> {
  const proto = pipelineProto(build);
  // The runner logs its one bundle before its first pause, so no other caller's line is lost.
  const { debug } = console;
  console.debug = () => undefined;
  const result = withMeter(meter, () => directRunner().runPipeline(proto));
  console.debug = debug;
  // Only the SDK's own worker reads this. While it is on, Node runs a hook for every promise.
  loggingLocalStorage.disable();
  await result;
}
