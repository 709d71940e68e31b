import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Extractor, ExtractorConfig, ExtractorLogLevel } from "@microsoft/api-extractor";

/** On which declarations have comments. Without these, a new comment changes nothing. */
const REMARK = /^ *\/\/ (@public.*|\(.*\))\n/gm;

/** The compiler orders an inferred union by what it happened to check first. */
const CHOICES = /"[^"\s]*"( \| "[^"\s]*")+/g;

/** API Extractor's report of the built library, made in the folder `scratch`. */
export function libraryReport(scratch: string): string {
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
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  });
  Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => (message.handled = true),
  });
  const report = readFileSync(join(scratch, "millrace.api.md"), "utf8");
  return report.replace(REMARK, "").replace(CHOICES, (all) => all.split(" | ").sort().join(" | "));
}
