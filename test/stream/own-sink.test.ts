import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { emptyPlant } from "../../core/plant/parse.js";
import { registerMode } from "../../io/modes.js";
import { replayReadings } from "../../pipelines/replay.js";
import { prepareLiveJob } from "../../pipelines/run-stream.js";
import { scratchFolder } from "../scratch-folder.js";
import "./play.js";

const REFUSAL = { name: "UsageError", message: /^"batches:" takes no live rows/ };

describe("a program's own sink with no live writer", () => {
  const folder = scratchFolder();
  const sinks = ["batches://own"];
  before(() => {
    const done = () => Promise.resolve();
    const openWriter = () => ({ write: done, close: () => Promise.resolve([]) });
    const sink = () => ({ check: done, commit: done, abort: done, openWriter });
    registerMode("batches", { example: "batches://NAME", sink: () => Promise.resolve(sink) });
  });

  it("is refused by a live stream before it reads or writes", async () => {
    const archive = folder.path("archive");
    const options = { plant: emptyPlant(), sources: ["play://own"], sinks, archive };
    await assert.rejects(prepareLiveJob(options, "id"), REFUSAL);
    assert.deepEqual(readdirSync(folder.path()), []);
  });

  it("is refused by a replay", async () => {
    const sources = [folder.write("a.csv", "ts,value\n2024-03-04,1\n")];
    await assert.rejects(replayReadings({ sources, sinks, speed: 1 }), REFUSAL);
  });
});
