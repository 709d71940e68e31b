import { createInterface } from "node:readline";
import * as z from "zod/mini";
import { messageOf } from "../core/errors.js";
import { fileModelOf } from "../models/file-model.js";
import { readPredictor } from "../models/file.js";

export interface AnswerFlags {
  readonly format?: string;
  readonly output?: string;
}

const TENSOR = z.object({ shape: z.array(z.int()), data: z.array(z.number()) });
const NO_TENSOR = 'A line is {"shape": [ROWS, ...], "data": [...]}, with finite numbers.';

/** Scores as a plant does. It writes `{}` once the model is loaded, and then a line for each line. */
export async function answer(file: string, { format, output }: AnswerFlags): Promise<void> {
  const model = fileModelOf(readPredictor(file, format), file, output);
  const reply = (message: object): boolean => process.stdout.write(`${JSON.stringify(message)}\n`);
  try {
    await model.ready?.();
    reply({});
    for await (const line of createInterface({ input: process.stdin })) {
      try {
        const { data: tensor } = TENSOR.safeParse(JSON.parse(line));
        if (!tensor) throw new Error(NO_TENSOR);
        const { values } = await model.score({ ...tensor, data: Float64Array.from(tensor.data) });
        reply({ values: [...values] });
      } catch (error) {
        reply({ error: messageOf(error) });
      }
    }
  } finally {
    model.close();
  }
}
