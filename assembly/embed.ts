// Compiles assembly/src into io/wasm/binaries.ts, so that an install needs no compiler.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";

const ROOT = join(__dirname, "..", "..");

/** The reader's memory is fixed, and ends with its table of names. The writer's grows. */
const PROGRAMS = [
  { name: "READ_LINES", source: "read-lines.ts", pages: 320 },
  { name: "WRITE_LINES", source: "write-lines.ts", pages: 1 },
];

const FLAGS = ["-O3", "--enable", "simd", "--runtime", "stub", "--noAssert"];

export const BINARIES_PATH = join(ROOT, "io", "wasm", "binaries.ts");

/** Imported by a name that tsc does not follow: the package's own types redefine globals. */
const COMPILER: string = "assemblyscript/asc";

interface Compiler {
  readonly createMemoryStream: () => { toString(): string };
  readonly main: (args: string[], options: object) => Promise<{ error: Error | null }>;
}

/** Node 20 inlines no call within WebAssembly, so each export is made one flat function. */
class Flatten {
  declare readonly binaryen: { setAlwaysInlineMaxSize(size: number): void };

  afterCompile(module: { runPasses(names: string[]): void }): void {
    this.binaryen.setAlwaysInlineMaxSize(10_000);
    module.runPasses(["inlining"]);
  }
}

async function compile(source: string, pages: number): Promise<string> {
  const { main, createMemoryStream } = (await import(COMPILER)) as Compiler;
  const [stdout, stderr] = [createMemoryStream(), createMemoryStream()];
  const args = [source, "--baseDir", join(ROOT, "assembly", "src"), "--outFile", "out.wasm"];
  let binary = "";
  const { error } = await main([...args, ...FLAGS, "--initialMemory", `${pages}`], {
    stdout,
    stderr,
    transforms: [Flatten],
    writeFile: (_name: string, bytes: Uint8Array) =>
      void (binary = Buffer.from(bytes).toString("base64")),
  });
  if (error) throw new Error(`${error.message}\n${stderr.toString()}`);
  return binary;
}

export async function binariesText(): Promise<string> {
  let text = "// Made from assembly/src by `npm run build:wasm`. Do not edit.\n";
  for (const { name, source, pages } of PROGRAMS) {
    text += `\nexport const ${name} =\n  "${await compile(source, pages)}";\n`;
  }
  return text;
}

if (require.main === module) void binariesText().then((text) => writeFile(BINARIES_PATH, text));
