import { START_S, counting, names, readings } from "./inputs.js";
import { repeated, type Trial } from "./trial.js";

/** A label each second, once the first window is full. */
function training(command: string, inputs: number, cells: number, labels: number) {
  const plant = `predictions: [{ name: p, step: 1s, inputs: [${names(inputs).join()}], window: ${cells}s }]`;
  const rows = repeated(labels, (at) => `${START_S + cells + at},${((cells + at) * 3) % 11}\n`);
  return [
    `${command} plant.yaml --prediction p --source r --labels lab.csv --out ${command === "train" ? "m.pmml" : "set.csv"}`,
    {
      "plant.yaml": plant,
      r: readings(names(inputs), cells + labels + 1),
      "lab.csv": `ts,value\n${rows}`,
    },
  ] as const;
}

function forecast(flags: string, holidays = "") {
  const files = {
    r: readings(["a"], 1100, 86_400),
    "h.csv": `date,holiday,upper_window\n${holidays}`,
  };
  return [`forecast --source r --sink out ${flags}`, files] as const;
}

function day(index: number): string {
  return new Date((START_S + index * 86_400) * 1000).toISOString().slice(0, 10);
}

const FITTED = /p: fitted on/;
const FORECAST = /forecast 1 series/;
const HOLIDAYS = "--horizon 28d --holidays h.csv";

export const COSTLY_JOBS: readonly Trial[] = [
  {
    limit: "Rows of [labels]",
    make: (size) => training("dataset", 1, 2, size),
    works: counting("rows"),
    past: /over 1,000,000 rows/,
  },
  {
    limit: "Inputs that `train` fits",
    make: (size) => training("train", size, 10, 300),
    works: FITTED,
    past: /\b500\b/,
  },
  {
    limit: "Cells of a window that",
    make: (size) => training("train", 1, size, 100),
    works: FITTED,
    past: /100,000/,
  },
  {
    limit: "Those cells × labels",
    shape: "many labels",
    make: (size) => training("train", 3, 100, size / 300),
    step: 300,
    works: FITTED,
    past: /30,000,000/,
  },
  {
    limit: "Those cells × labels",
    shape: "many inputs",
    make: (size) => training("train", 500, 60, size / 30_000),
    step: 30_000,
    works: FITTED,
    past: /30,000,000/,
  },
  {
    limit: "Steps of a series",
    make: (size) => [
      "forecast --source r --sink out --horizon 1h",
      { r: readings(["a"], size, 60) },
    ],
    works: FORECAST,
    past: /only its last 100,000 steps are fitted/,
    code: 0,
  },
  {
    limit: "Steps ahead",
    shape: "with no --step",
    make: (size) => [
      `forecast --source r --sink out --horizon ${size}s`,
      { r: readings(["a"], 100_000) },
    ],
    works: counting("rows"),
    past: /\b\d{1,3},\d{3} rows(?<!1,000,000 rows)/,
    code: 0,
  },
  {
    limit: "Steps ahead",
    make: (size) => [
      `forecast --source r --sink out --step 1s --horizon ${size}s`,
      { r: readings(["a"], 100_000) },
    ],
    works: counting("rows"),
    past: /the horizon is 1,000,001 steps of 1s, and the limit is 1,000,000/,
    code: 1,
  },
  {
    limit: "Years in a period",
    make: (size) => forecast(`--horizon ${size}y`),
    works: FORECAST,
    past: /the longest is 100y/,
  },
  {
    limit: "Rows of a file of holidays",
    make: (size) =>
      forecast(
        HOLIDAYS,
        repeated(size, (at) => `${day(at * 3)},h${at % 100},0\n`),
      ),
    works: FORECAST,
    past: /over 100,000 rows/,
  },
  {
    limit: "Names of holidays",
    make: (size) =>
      forecast(
        HOLIDAYS,
        repeated(size * 3, (at) => `${day(at * 2)},h${at % size},0\n`),
      ),
    works: FORECAST,
    past: /the limit is 200/,
  },
  {
    limit: "Days before or after",
    make: (size) => forecast(HOLIDAYS, `${day(100)},h,${size}\n`),
    works: FORECAST,
    past: /up to 31/,
  },
];
