import { RunError, UsageError } from "../core/errors.js";
import type { ModelProbe } from "../core/model-stream/probe.js";
import { sizeOf } from "../core/plant/row-shape.js";
import { loadPredictor } from "./formats.js";
import { ModelGoneError, UnfitReplyError } from "./model.js";
import { openModel } from "./open.js";

export const modelProbe: ModelProbe = {
  async shapeOf(bytes, place, { format, output }) {
    const predictor = loadPredictor(bytes, place, format);
    try {
      await predictor.ready?.();
      predictor.numeric(output);
      const fields = predictor.inputs.map(({ name }) => name);
      const { isPositional, rowShape } = predictor;
      return { fields, ...(isPositional && { isPositional }), ...(rowShape && { rowShape }) };
    } finally {
      predictor.close?.();
    }
  },

  async requireServed(server, rowShape, place) {
    const model = await openModel(server);
    try {
      const data = new Float64Array(sizeOf(rowShape));
      await model.score({ shape: [1, ...rowShape], data });
    } catch (error) {
      const isUnfit = error instanceof RunError && error.cause instanceof UnfitReplyError;
      if (error instanceof ModelGoneError || isUnfit) {
        throw new UsageError(`${place}: ${error.message}`);
      }
      // An outage passes, and a model may have no answer for a row of zeros.
      if (!(error instanceof RunError)) throw error;
    } finally {
      model.close();
    }
  },
};
