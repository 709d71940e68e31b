import { TRIALS } from "./all-trials.js";
import { itHolds } from "./trial.js";

describe("a limit", function () {
  // Clearing away a trial's files can take as long as writing them.
  this.timeout(600_000);

  for (const [subject, trials] of Object.entries(TRIALS)) {
    describe(`of ${subject}:`, () => itHolds(trials, "told"));
  }
});
