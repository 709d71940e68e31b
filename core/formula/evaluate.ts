import { slidingAggregate } from "../kernels/sliding.js";
import { valuesAt, type Signals } from "../series.js";
import { attributesAt } from "./attribute.js";
import type { Formula } from "./formula.js";
import { FUNCTIONS, OPERATORS, type Column } from "./functions.js";

const CALLS = { ...OPERATORS, ...FUNCTIONS };

/** The formula's value at each of the sorted `instants`, a whole column per operation. */
export function evaluate(formula: Formula, signals: Signals, instants: Float64Array): Column {
  switch (formula.kind) {
    case "number":
      return new Float64Array(instants.length).fill(formula.value);
    case "metric":
      return valuesAt(signals(formula.metric), instants);
    case "lag":
      return valuesAt(signals(formula.metric), instants, formula.spanMs);
    case "over":
      return slidingAggregate(signals(formula.metric), formula.aggregate, formula.spanMs, instants);
    case "attribute":
      return attributesAt(formula.rows, evaluate(formula.args[0], signals, instants), instants);
    case "call": {
      const { apply, maxArgs } = CALLS[formula.name];
      const columnOf = (arg: Formula): Column => evaluate(arg, signals, instants);
      const call = (...args: Column[]): Column => {
        const result = new Float64Array(instants.length);
        apply(args, result);
        return result;
      };
      if (maxArgs !== Infinity) return call(...formula.args.map(columnOf));
      // These fold from the left. A formula has room for 16,000 arguments, too many columns to hold.
      const [first, ...rest] = formula.args;
      return rest.reduce((folded, arg) => call(folded, columnOf(arg)), columnOf(first));
    }
  }
}
