import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { BINARIES_PATH, binariesText } from "../../assembly/embed.js";
import { READ_LINES, WRITE_LINES } from "../../io/wasm/binaries.js";
import { startProgram } from "../../io/wasm/start.js";

describe("the WebAssembly programs", () => {
  it("are what their source compiles to; `npm run build:wasm` makes them so", async () => {
    assert.equal(readFileSync(BINARIES_PATH, "utf8"), await binariesText());
  });

  it("start here, so that no test passes by the plain way alone", () => {
    assert.ok(startProgram(READ_LINES));
    assert.ok(startProgram(WRITE_LINES));
  });
});
