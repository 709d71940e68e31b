import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { posix } from "node:path";
import { PAGES, parsePage, type Page } from "./pages.js";

/** As GitHub makes them: a heading that repeats gets a number. */
function anchorsOf({ prose }: Page): string[] {
  const slugs = [...prose.matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/\]\(.*?\)/g, "")
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, at) => {
    const earlier = slugs.slice(0, at).filter((other) => other === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}

/** Those that stay in the repository, each with its file's path from the root. */
function linksOf({ path, prose }: Page): { link: string; file: string; anchor?: string }[] {
  return [...prose.replace(/`[^`\n]*`/g, "code").matchAll(/\]\((?!\w+:)([^)]*)\)/g)].map(
    ([, link]) => {
      const [file, anchor] = link.split("#");
      return { link, file: file ? posix.join(posix.dirname(path), file) : path, anchor };
    },
  );
}

function brokenLinksOf(page: Page): string[] {
  return linksOf(page)
    .filter(({ file, anchor }) => {
      const target = PAGES.find(({ path }) => path === file);
      return anchor === undefined
        ? !existsSync(file)
        : !target || !anchorsOf(target).includes(anchor);
    })
    .map(({ link }) => `${page.path}: ${link}`);
}

describe("the manual's links", () => {
  it("all lead to a file, and to a heading if they name one", () => {
    assert.deepEqual(PAGES.flatMap(brokenLinksOf), []);
  });

  it("are found broken when a file or a heading is missing", () => {
    const page = parsePage(
      "docs/new.md",
      "[a](commands.md#run) [b](gone.md) [c](commands.md#gone)",
    );
    assert.deepEqual(brokenLinksOf(page), [
      "docs/new.md: gone.md",
      "docs/new.md: commands.md#gone",
    ]);
  });

  it("list each page once in the index, docs/README.md", () => {
    const index = PAGES.find(({ path }) => path === "docs/README.md")!;
    const pages = PAGES.filter((page) => page !== index && page.path.startsWith("docs/"));
    const listed = linksOf(index).map(({ file }) => file);
    assert.deepEqual(listed.sort(), pages.map(({ path }) => path).sort());
  });

  it("name no file of the repository that is gone", () => {
    const path =
      /`((?:core|proto|sdk|coders|models|io|transforms|pipelines|web|cli|test|bench|templates|examples|\.ci)\/[\w./-]*(?:\.ts|\.py|\/))`/g;
    const gone = PAGES.flatMap((page) =>
      [...page.prose.matchAll(path)].flatMap(([, it]) =>
        existsSync(it) ? [] : `${page.path}: ${it}`,
      ),
    );
    assert.deepEqual(gone, []);
  });

  it("show every picture in docs/", () => {
    const linked = new Set(PAGES.flatMap(linksOf).map(({ file }) => file));
    const pictures = readdirSync("docs").filter((name) => !name.endsWith(".md"));
    assert.deepEqual(
      pictures.filter((name) => !linked.has(`docs/${name}`)),
      [],
    );
  });
});
