import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { parsePlant } from "../../core/plant/parse.js";
import type { FileSplit } from "../../io/read/layout.js";
import { BATCH_VALUES, readSplitInOrder, type OrderedBatch } from "../../io/read/read.js";
import { planSplits } from "../../io/read/split.js";
import { readOnThread } from "../../io/stream/read-ahead.js";
import { scratchFolder } from "../scratch-folder.js";

const { plant } = parsePlant("", { path: "plant.yaml" });

async function all(batches: AsyncIterable<OrderedBatch>): Promise<OrderedBatch[]> {
  const taken: OrderedBatch[] = [];
  for await (const batch of batches) taken.push(batch);
  return taken;
}

describe("a file stream's reading thread", () => {
  const folder = scratchFolder();

  /** Ten values a row, and a last row that is rejected. */
  async function splitOf(rows: number): Promise<FileSplit> {
    const lines = Array.from({ length: rows }, (_, i) => `${1.7e9 + i},0,1,2,3,4,5,6,7,8,${i}\n`);
    const text = `time,a,b,c,d,e,f,g,h,i,j\n${lines.join("")}never,0,1,2,3,4,5,6,7,8,9\n`;
    return (await planSplits(folder.write("in.csv", text), plant, Infinity))[0];
  }

  it("gives the batches of the main thread, also more than it reads ahead", async () => {
    const split = await splitOf(0.4 * BATCH_VALUES);
    const batches = await all(readOnThread(split, plant));
    assert.ok(batches.length > 3 && batches.at(-1)!.rejected.length > 0);
    assert.deepEqual(batches, await all(readSplitInOrder(split, plant)));
  });

  it("fails as the main thread does", async () => {
    const split = await splitOf(1);
    rmSync(split.path);
    const { name, message } = await all(readSplitInOrder(split, plant)).then(
      () => assert.fail("The file is gone."),
      (error: Error) => error,
    );
    await assert.rejects(all(readOnThread(split, plant)), { name, message });
  });
});
