import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { WriteBehind } from "../../../io/write/write-behind.js";
import { scratchFolder } from "../../scratch-folder.js";

describe("writing behind the caller", () => {
  const folder = scratchFolder();

  it("keeps each file's bytes in order, across writes and syncs", async () => {
    const files = new WriteBehind();
    const pieces = Array.from({ length: 240 }, (_, n) => Buffer.alloc(150_000 + n, n));
    for (const [n, piece] of pieces.entries()) await files.append(folder.path(`${n % 3}`), piece);
    await files.flush();
    for (const file of [0, 1, 2]) {
      const expected = Buffer.concat(pieces.filter((_, n) => n % 3 === file));
      assert.ok(readFileSync(folder.path(`${file}`)).equals(expected));
    }
  });

  it("throws a write's failure from every later flush", async () => {
    const files = new WriteBehind();
    await files.append(folder.path("missing/file"), Buffer.alloc(3 << 20));
    await assert.rejects(files.flush(), { code: "ENOENT" });
    await assert.rejects(files.flush(), { code: "ENOENT" });
  });
});
