import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Extractor, ExtractorConfig, ExtractorLogLevel } from "@microsoft/api-extractor";

/** On which declarations have comments. Without these, a new comment changes nothing. */
const REMARK = /^ *\/\/ (@public.*|\(.*\))\n/gm;

/** The compiler orders an inferred union by what it happened to check first. */
const CHOICES = /"[^"\s]*"( \| "[^"\s]*")+/g;

/** A class with a private member fits no other copy of itself, and no program can use one. */
const PRIVATE = /^ *(private |#private).*\n/gm;
const COMMENT = /^ *\/\*\*[^]*?\*\/\n/gm;

export interface Library {
  readonly report: string;
  /** One declaration file, which imports nothing of ours. */
  readonly declarations: string;
}

/** What API Extractor makes of the built library. */
export function extractLibrary(): Library {
  const scratch = mkdtempSync(join(tmpdir(), "millrace-api-"));
  try {
    extractInto(scratch);
    const read = (name: string): string => readFileSync(join(scratch, name), "utf8");
    const sorted = (choices: string): string => choices.split(" | ").sort().join(" | ");
    return {
      report: read("millrace.api.md").replace(REMARK, "").replace(CHOICES, sorted),
      declarations: read("millrace.d.ts").replace(COMMENT, "").replace(PRIVATE, ""),
    };
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

function extractInto(scratch: string): void {
  const root = resolve(".");
  const entry = join(root, "dist/index.d.ts");
  const silent = { default: { logLevel: ExtractorLogLevel.None } };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(root, "package.json"),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: entry,
      newlineKind: "lf",
      compiler: {
        overrideTsconfig: {
          compilerOptions: { strict: true, module: "node16", types: ["node"], skipLibCheck: true },
          files: [entry],
        },
      },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFolder: scratch,
        reportTempFolder: scratch,
      },
      dtsRollup: { enabled: true, untrimmedFilePath: join(scratch, "millrace.d.ts") },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  });
  Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => (message.handled = true),
  });
}
