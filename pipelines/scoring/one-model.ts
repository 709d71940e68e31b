import type { Parcel } from "../../core/routing/parcel.js";
import { readPredictor } from "../../models/file.js";
import { defineDoFn } from "../../sdk/do-fn.js";
import type { OneModel, Scoring } from "./job.js";
import { RecordScorer, type Scored } from "./scorer.js";

export const scoreWithOne = defineDoFn<Scoring<OneModel>, Parcel, Scored>(
  "millrace:dofn:score_records:v1",
  (scoring) => {
    const scorer = new RecordScorer(scoring);
    const predictor = readPredictor(scoring.model.path);
    const model = { ...scoring.model, predictor, inputs: scoring.inputs! };
    return {
      async process({ batch }, emit) {
        if (!batch) return;
        scorer.rejectBad(batch);
        if (batch.lines.length > 0) await scorer.score(batch, model);
        await scorer.sendFull(emit);
      },
      finish: (emit) => scorer.finish(emit),
      close: () => predictor.close?.(),
    };
  },
);
