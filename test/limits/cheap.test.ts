import { CHEAP_MODELS } from "./model-trials.js";
import { CHEAP_PLANTS } from "./plant-trials.js";
import { CHEAP_SOURCES } from "./source-trials.js";
import { itHolds } from "./trial.js";

describe("a limit that is cheap to reach", () => {
  itHolds([...CHEAP_PLANTS, ...CHEAP_SOURCES, ...CHEAP_MODELS]);
});
