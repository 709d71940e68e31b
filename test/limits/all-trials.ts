import { COSTLY_JOBS } from "./job-trials.js";
import { CHEAP_MODELS, COSTLY_MODELS } from "./model-trials.js";
import { ONNX_TRIALS } from "./onnx-trials.js";
import { PAGE_TRIALS } from "./page-trials.js";
import { CHEAP_PLANTS, COSTLY_PLANTS } from "./plant-trials.js";
import { REMOTE_TRIALS } from "./remote-trials.js";
import { REPORT_TRIALS } from "./report-trials.js";
import { SERVE_TRIALS } from "./serve-trials.js";
import { CHEAP_SOURCES, COSTLY_SOURCES } from "./source-trials.js";
import { STREAM_TRIALS } from "./stream-trials.js";
import type { Trial } from "./trial.js";

/** By the sections of docs/limits.md. */
export const TRIALS: Readonly<Record<string, readonly Trial[]>> = {
  "a plant": [...CHEAP_PLANTS, ...COSTLY_PLANTS],
  "a source": [...CHEAP_SOURCES, ...COSTLY_SOURCES],
  "a stream": STREAM_TRIALS,
  PMML: [...CHEAP_MODELS, ...COSTLY_MODELS],
  ONNX: ONNX_TRIALS,
  "a model server or MLflow": REMOTE_TRIALS,
  serve: SERVE_TRIALS,
  "the live page": PAGE_TRIALS,
  "a report": REPORT_TRIALS,
  "training or a forecast": COSTLY_JOBS,
};
