import type { Element } from "./element.js";

export type Statistic = "sum" | "average" | "median" | "max" | "majorityVote";

/** How a `Segmentation` treats a segment that applies to a row but predicts nothing. */
export interface MissingRule {
  readonly treatment: "continue" | "returnMissing" | "skipSegment";
  /** The greatest share of the weight that may be missing. */
  readonly threshold: number;
}

/** Segments whose predictions are pooled, as the scorer or the SQL translation holds them. */
export interface EnsembleOf<Segment> {
  readonly segments: readonly Segment[];
  readonly statistic: Statistic;
  readonly isWeighted: boolean;
  readonly rule: MissingRule;
  readonly precision: "double" | "float";
}

/** By `multipleModelMethod`. The other methods choose or list segments. */
export const STATISTICS: Readonly<Record<string, Statistic>> = {
  majorityVote: "majorityVote",
  weightedMajorityVote: "majorityVote",
  average: "average",
  weightedAverage: "average",
  median: "median",
  weightedMedian: "median",
  "x-weightedMedian": "median",
  sum: "sum",
  weightedSum: "sum",
  "x-weightedSum": "sum",
  max: "max",
};

export function readMissingRule(segmentation: Element): MissingRule {
  const treatments = ["continue", "returnMissing", "skipSegment"] as const;
  return {
    treatment: segmentation.choice(
      segmentation.spelling("missingPredictionTreatment"),
      treatments,
      "continue",
    ),
    threshold: segmentation.number(segmentation.spelling("missingThreshold"), 1),
  };
}

/** In a vote, "continue" makes no answer one more candidate. Arithmetic cannot go on. */
export function passesOverMissing({ rule, statistic }: EnsembleOf<unknown>): boolean {
  const { treatment } = rule;
  return treatment === "skipSegment" || (treatment === "continue" && statistic === "majorityVote");
}
