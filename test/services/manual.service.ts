import { ACCOUNTS, titleOf } from "../manual/accounts.js";
import { atDesks } from "../manual/desk.js";
import { assertShows } from "../manual/shown.js";
import { cloudCases } from "./manual/cloud-cases.js";
import { modelCases } from "./manual/model-cases.js";
import { plantCases } from "./manual/plant-cases.js";
import { stopServers } from "./manual/servers.js";
import { SUBSTITUTIONS } from "./manual/substitutions.js";

describe("the manual's samples that need a service", () => {
  const it = atDesks(4, SUBSTITUTIONS);
  after(stopServers);

  // These are the longest, so they start first.
  for (const cases of [cloudCases, modelCases, plantCases]) cases(it);

  for (const { block, output } of ACCOUNTS.serviceCommands) {
    it(titleOf(block), async (desk) => {
      const printed = await desk.follow(block);
      if (output) assertShows(printed, output.text);
    });
  }
});
