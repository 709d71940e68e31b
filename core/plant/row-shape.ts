import type { PredictionRule } from "./plant.js";

type Shape = readonly number[];

/** Of one step's input: [features], or [inputs, cells]. */
export function rowShapeOf(input: PredictionRule["input"]): number[] {
  return input.kind === "window"
    ? [input.metrics.length, input.windowMs / input.resolutionMs]
    : [input.features.length];
}

/** How many cells a tensor of this shape has. */
export function sizeOf(shape: Shape): number {
  return shape.reduce((product, size) => product * size, 1);
}

/** Keras puts time first. Where the two sizes are equal, nothing shows that. */
export function isTimeFirst([inputs, cells]: Shape, taken?: Shape): boolean {
  const axes = axesOf(taken);
  return inputs !== cells && axes.length === 2 && axes[0] === cells && axes[1] === inputs;
}

/** Why a model whose rows are shaped `taken` cannot have these of the same size, if it cannot. */
export function flawOfAxes(given: Shape, taken?: Shape): string | undefined {
  const axes = axesOf(taken);
  if (given.length !== 2 || axes.length !== 2) return undefined;
  if (axes[0] === given[0] || isTimeFirst(given, taken)) return undefined;
  return (
    `the model takes rows shaped [${axes.join(", ")}], but the window has ` +
    `${given[0]} inputs of ${given[1]} cells. Change its inputs, length or resolution.`
  );
}

function axesOf(shape: Shape = []): number[] {
  return shape.filter((size) => size > 1);
}
