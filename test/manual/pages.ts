import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";

export interface Block {
  /** The page's path in the repository. */
  readonly page: string;
  /** The page and the line of the opening fence, for messages. */
  readonly place: string;
  /** The word after the fence. It is empty for printed output and diagrams. */
  readonly language: string;
  /** Ends with a line break. */
  readonly text: string;
}

export interface Page {
  readonly path: string;
  readonly blocks: readonly Block[];
  /** All that is outside the blocks. */
  readonly prose: string;
}

const FENCED = /^( *)```(.*)\n([^]*?)^\1```$/gm;

export function parsePage(path: string, markdown: string): Page {
  const blocks = [...markdown.matchAll(FENCED)].map(
    ({ 1: indent, 2: language, 3: text, index }) => ({
      page: path,
      place: `${path}:${markdown.slice(0, index).split("\n").length}`,
      language,
      text: text.replace(new RegExp(`^${indent}`, "gm"), ""),
    }),
  );
  const prose = markdown.replace(FENCED, "");
  assert.doesNotMatch(prose, /^\W*(```|~~~)/m, `${path} has a fence that no test can read`);
  return { path, blocks, prose };
}

/** The README and every page of the manual. */
export const PAGES: readonly Page[] = [
  "README.md",
  ...readdirSync("docs").flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
].map((path) => parsePage(path, readFileSync(path, "utf8")));

/** The one block of a page that holds this text. */
export function blockWith(page: string, text: string): Block {
  const blocks = PAGES.find(({ path }) => path === page)?.blocks ?? [];
  const found = blocks.filter((block) => block.text.includes(text));
  assert.equal(found.length, 1, `${found.length} blocks of ${page} hold ${JSON.stringify(text)}`);
  return found[0];
}
