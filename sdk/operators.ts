import { SPILLS } from "./beam.js";
// Loading the direct runner registers its operators, so it must come before their replacements.
import "apache-beam/runners/direct_runner";
import { ParDoPayload, type PTransform } from "apache-beam/proto/beam_runner_api";
import { groupByKey, impulse } from "apache-beam/transforms/internal";
import { parDo } from "apache-beam/transforms/pardo";
import { registerOperator } from "apache-beam/worker/operators";
import { configIn } from "./config-text.js";
import { GroupByKeyOperator } from "./direct/group-by-key.js";
import { ImpulseOperator } from "./direct/impulse.js";
import { DirectSourceOperator } from "./direct/source.js";
import { DirectStatefulOperator } from "./direct/stateful.js";
import { DoFnOperator } from "./do-fn-operator.js";
import { stepOf, type Step } from "./registry.js";
import { extendOperator } from "./stock-operator.js";

registerOperator(impulse.urn, ImpulseOperator);

extendOperator(groupByKey.urn, (id, transform, context) =>
  SPILLS in transform.annotations ? new GroupByKeyOperator(id, transform, context) : undefined,
);

/** Undefined for a ParDo of the SDK's own. */
export function ownStepOf(
  transform: PTransform,
): { step: Step; config: unknown; payload: ParDoPayload } | undefined {
  const payload = ParDoPayload.fromBinary(transform.spec!.payload);
  const step = payload.doFn && stepOf(payload.doFn.urn);
  if (!step) return undefined;
  return { step, config: configIn(Buffer.from(payload.doFn!.payload).toString()), payload };
}

// Runners accept only the standard ParDo URN, so our DoFns share it with the SDK's.
extendOperator(parDo.urn, (id, transform, context) => {
  const own = ownStepOf(transform);
  if (!own) return undefined;
  const { step, config, payload } = own;
  switch (step.kind) {
    case "plain": {
      const count = (name: string, amount: number): void => {
        const spec = { name, metricType: "beam:metric:user:sum_int64:v1" };
        context.metricsContainer.getMetric(id, undefined, spec).update(amount);
      };
      const observe = (name: string, value: number): void => {
        const spec = { name, metricType: "beam:metric:user:distribution_int64:v1" };
        context.metricsContainer.getMetric(id, undefined, spec).update(Math.round(value));
      };
      return new DoFnOperator(id, transform, context, step.create(config, { count, observe }));
    }
    case "stateful":
      return new DirectStatefulOperator(id, transform, context, step.create(config), payload);
    case "source":
      return new DirectSourceOperator(id, transform, context, step.create(config), step.start);
  }
});
