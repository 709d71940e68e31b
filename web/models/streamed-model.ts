import { UsageError, messageOf } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import type { Score } from "../../core/kernels/predict.js";
import type { ModelUpdate } from "../../core/model-stream/update.js";
import { misfitOf, ownOutputOf, serverOf } from "../../core/model-stream/with-swaps.js";
import { byName } from "../../core/panel/input-part.js";
import { checkedAnswer } from "../../core/panel/reply-check.js";
import type { PredictionRule } from "../../core/plant/plant.js";
import { rowShapeOf } from "../../core/plant/row-shape.js";
import { fileModelOf } from "../../models/file-model.js";
import { loadPredictor } from "../../models/formats.js";
import { openModel } from "../../models/open.js";
import { modelProbe } from "../../models/probe.js";
import { servedPrediction } from "./plant-prediction.js";
import { servedPredictor, type ServedModel } from "./served-model.js";

/**
 * Opens a descriptor that holds its model's bytes, or names a server.
 *
 * @param rule The plant's prediction of that name, whose inputs the model then takes.
 */
export async function openStreamed(
  update: ModelUpdate,
  rule: PredictionRule | undefined,
): Promise<ServedModel> {
  const { key, name, version, content, place } = update;
  if (content.kind === "server" && rule) return openServer(update, content.address, rule);
  if (content.kind !== "bytes") {
    const fix = `Give a --plant with a prediction ${quote(key)}.`;
    throw new UsageError(`${place}: nothing says what the server's model takes. ${fix}`);
  }
  const predictor = loadPredictor(content.bytes, place, content.format);
  try {
    await predictor.ready?.();
    const label = { name: key, version, platform: content.format };
    if (!rule) return servedPredictor(predictor, label, update.output);

    const model = fileModelOf(predictor, place, update.output ?? ownOutputOf(rule, "file"));
    const misfit = misfitOf(rule, model);
    if (misfit !== undefined) throw new UsageError(misfit);
    const score: Score = async ({ input }, inputs) => {
      const fitted = model.isPositional ? inputs : byName(inputs, input, model.fields);
      const answer = { ...(await model.score(fitted)), model: name };
      return checkedAnswer(answer, inputs.ends.length, { kind: "file", path: place });
    };
    return { ...servedPrediction(rule, score, () => model.close()), version };
  } catch (error) {
    predictor.close?.();
    const message = messageOf(error);
    throw new UsageError(message.startsWith(place) ? message : `${place}: ${message}`);
  }
}

async function openServer(
  update: ModelUpdate,
  address: string,
  rule: PredictionRule,
): Promise<ServedModel> {
  const { name, version, place } = update;
  const source = serverOf(rule, address, update);
  await modelProbe.requireServed(source, rowShapeOf(rule.input), place);
  const model = await openModel(source);
  const score: Score = async (_, inputs) =>
    checkedAnswer({ ...(await model.score(inputs)), model: name }, inputs.ends.length, source);
  return { ...servedPrediction(rule, score, () => model.close()), version };
}
