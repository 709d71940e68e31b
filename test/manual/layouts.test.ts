import assert from "node:assert/strict";
import { join } from "node:path";
import { parsePlant } from "../../core/plant/parse.js";
import { runPlant } from "../../pipelines/run.js";
import { namesIn } from "../cli/command.js";
import { scratchFolder } from "../scratch-folder.js";
import { Play, type Beat } from "../stream/play.js";
import { csv } from "./files.js";
import { blockWith, type Block } from "./pages.js";

/** The paths in a listing, of which the first line is the folder. A note may follow each. */
function pathsIn({ text }: Block): string[] {
  const [root, ...entries] = text.trimEnd().split("\n");
  return entries.map((entry) => join(root, entry.trim().split(" ")[0]).replace(/\/$/, ""));
}

/** A word in capitals stands for any word, and a number for any of as many digits. */
function assertLaidOut(names: readonly string[], listing: Block): void {
  for (const path of pathsIn(listing)) {
    const pattern = path
      .replaceAll(".", "\\.")
      .replace(/\b[\da-f]{20}\b|\d+/g, ({ length }) => `[\\da-f]{${length}}`)
      .replace(/[A-Z]+/g, "-?[\\da-z]+");
    assert.ok(
      names.some((name) => new RegExp(`^${pattern}$`).test(name)),
      `Nothing is named like ${path}:\n${names.join("\n")}`,
    );
  }
}

describe("the manual's listings of folders", () => {
  const folder = scratchFolder();
  const { plant } = parsePlant(
    "lateness: 1s\ncalculated: [{ name: y, formula: x }]\nrollups: { windows: [1m] }",
  );
  const startMs = Date.parse("2024-03-09T12:00:00Z");

  it("are those of a batch's sink", async () => {
    const source = folder.write("in.csv", csv([1, "ON"].map((x, at) => ({ ts: startMs + at, x }))));
    await runPlant({ plant, sources: [source], sinks: [folder.path("out")] });
    assertLaidOut(namesIn(folder.path()), blockWith("docs/output.md", "summary.json"));
  });

  it("are those of a live stream's sink and archive", async () => {
    const names: string[] = [];
    const look = () => Promise.resolve(names.push(...namesIn(folder.path())));
    const beats = [0, 10, 20, 30, 40].map((second): Beat => {
      const ts = startMs + 1000 * second;
      return { nowMs: ts, readings: [{ metric: "x", ts, value: 1 }], meanwhile: look };
    });
    await new Play(plant, { archive: folder.path("archive"), sinks: [folder.path("out")] }).run(
      beats,
    );
    await look();
    assertLaidOut(names, blockWith("docs/output.md", "-merged-"));
    assertLaidOut(names, blockWith("docs/archive.md", ".millrace-archive.json"));
  });
});
