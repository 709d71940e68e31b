import assert from "node:assert/strict";

/** Holds what was printed to having these whole lines, in which "…" stands for any text. */
export function assertShows(printed: string, shown: string): void {
  const escaped = shown.trimEnd().replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const isShown = new RegExp(`(^|\\n)${escaped.replaceAll("…", ".*")}(\\n|$)`).test(printed);
  assert.ok(isShown, `The manual shows:\n${shown}\nBut this was printed:\n${printed}`);
}
