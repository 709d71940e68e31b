// The published case: a model of ten inputs at 1 Hz, on a window of 300 s, every 10 s.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { sensorName } from "./readings.js";

export const INPUTS = Array.from({ length: 10 }, (_, index) => sensorName(index));
export const WINDOW_S = 300;
export const STEP_S = 10;
export const MAX_AGE_S = 60;

/** By input and cell, oldest first. All differ, so a cell in the wrong place changes the result. */
export const WEIGHTS = INPUTS.map((_, input) =>
  Array.from({ length: WINDOW_S }, (_, cell) => Math.sin(1 + input * WINDOW_S + cell)),
);

function linearPmml(): string {
  const each = (element: (name: string, weight: number) => string): string =>
    WEIGHTS.flat()
      .map((weight, index) => element(`name="x${index}"`, weight))
      .join("");
  return `<PMML xmlns="http://www.dmg.org/PMML-4_4" version="4.4"><Header/>
    <DataDictionary>
      ${each((name) => `<DataField ${name} optype="continuous" dataType="double"/>`)}
      <DataField name="y" optype="continuous" dataType="double"/>
    </DataDictionary>
    <RegressionModel functionName="regression">
      <MiningSchema>
        ${each((name) => `<MiningField ${name}/>`)}<MiningField name="y" usageType="target"/>
      </MiningSchema>
      <RegressionTable intercept="0">
        ${each((name, weight) => `<NumericPredictor ${name} coefficient="${weight}"/>`)}
      </RegressionTable>
    </RegressionModel></PMML>`;
}

/** Writes the plant and its model, and gives the plant's path. */
export async function writePlant(folder: string): Promise<string> {
  const prediction = {
    ...{ name: "tensile", inputs: INPUTS, window: `${WINDOW_S}s`, step: `${STEP_S}s` },
    model: { file: "model.pmml" },
  };
  const path = join(folder, "plant.json");
  await writeFile(join(folder, "model.pmml"), linearPmml());
  await writeFile(path, JSON.stringify({ max_age: `${MAX_AGE_S}s`, predictions: [prediction] }));
  return path;
}
