import { COSTLY_JOBS } from "./job-trials.js";
import { COSTLY_MODELS } from "./model-trials.js";
import { COSTLY_PLANTS } from "./plant-trials.js";
import { itHoldsRequests } from "./request-trials.js";
import { COSTLY_SOURCES } from "./source-trials.js";
import { itHolds } from "./trial.js";

describe("a limit", function () {
  // Clearing away a trial's files can take as long as writing them.
  this.timeout(600_000);

  describe("of a plant", () => itHolds(COSTLY_PLANTS, "told"));
  describe("of a source", () => itHolds(COSTLY_SOURCES, "told"));
  describe("of a model", () => itHolds(COSTLY_MODELS, "told"));
  describe("of a job", () => itHolds(COSTLY_JOBS, "told"));
  describe("of a request", itHoldsRequests);
});
