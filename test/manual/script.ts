import { PAGES, type Block } from "./pages.js";

/** One line of a shell block, with the lines that continue it. */
export interface Command {
  /** With no comment and no closing `&`, and the page's own variables expanded. */
  readonly text: string;
  /** The page's `export` lines so far, which a reader's shell would still hold. */
  readonly exports: readonly string[];
  /** The reply that a comment of JSON below it shows. */
  readonly shown?: string;
}

const QUOTED = /'[^']*'|"(?:\\.|[^"\\])*"/g;
const LINE = new RegExp(`^(?!#)(?:${QUOTED.source}|\\\\\\n|(?! #).)+|^# \\{.*`, "gm");

function linesOf({ text }: Block): string[] {
  return (text.match(LINE) ?? []).map((line) =>
    line.replace(/ *\\\n */g, " ").replace(/ *&? *$/, ""),
  );
}

export function commandsOf(block: Block): Command[] {
  const onPage = PAGES.find(({ path }) => path === block.page)?.blocks ?? [];
  const earlier = onPage.slice(0, Math.max(0, onPage.indexOf(block)));
  const variables = new Map<string, string>();
  const exports: string[] = [];
  const read = (one: Block): Command[] =>
    linesOf(one).flatMap((line, at, lines) => {
      const text = line.replace(/\$(\w+)/g, (whole, name: string) => variables.get(name) ?? whole);
      const [, name, quoted, bare] = /^(\w+)=(?:"([^"]*)"|(\S*))$/.exec(text) ?? [];
      if (name) variables.set(name, quoted ?? bare);
      else if (text.startsWith("export ")) exports.push(text);
      else if (!text.startsWith("#")) {
        return { text, exports: [...exports], shown: /^# (.*)/.exec(lines[at + 1] ?? "")?.[1] };
      }
      return [];
    });
  earlier.filter(({ language }) => language === "sh").forEach(read);
  return read(block);
}

/** The first word of each part of a pipeline or a list, after its variables and `npx`. */
export function programsOf(text: string): string[] {
  const inner = [...text.matchAll(/\$\((\S+)/g)].map(([, program]) => program);
  const parts = text.replace(QUOTED, "quoted").split(/[|;&]+/);
  return [...inner, ...parts.map((part) => /^ *(?:\w+=\S* +)*(?:npx +)?(\S*)/.exec(part)![1])];
}
