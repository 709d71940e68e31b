import { parseDuration } from "../core/duration.js";
import { quote } from "../core/fault.js";
import { parseFlag } from "../core/parse-flag.js";
import { deployModels, type DeployReport, type ModelOutcome } from "../pipelines/deploy.js";
import type { Retirement } from "../pipelines/deploy/retire.js";
import type { DeployOptions } from "../pipelines/deploy/settings.js";
import { fail, printResult } from "./terminal.js";

export interface DeployFlags extends Omit<DeployOptions, "configTtlMs" | "nowMs"> {
  readonly configTtl?: string;
  readonly json?: boolean;
}

export async function deploy(flags: DeployFlags): Promise<void> {
  const configTtlMs = parseFlag("--config-ttl", flags.configTtl, parseDuration);
  const report = await deployModels({ ...flags, configTtlMs });
  printResult(flags.json ? JSON.stringify(report) : textOf(report, flags));
  for (const { name, version, reason } of [...report.models, ...report.retired]) {
    if (reason === undefined) continue;
    fail(`model ${quote(name)}${version ? ` version ${version}` : ""}: ${reason}`);
  }
}

function textOf({ models, retired, isConfigChanged }: DeployReport, flags: DeployFlags): string {
  const published = flags.dryRun ? "would be published" : "published";
  return [
    ...(flags.dryRun ? ["Dry run. If each new version passes its trial, the result will be:"] : []),
    ...(models.length === 0 ? ["No model has the alias."] : []),
    ...models.map((model) => `${quote(model.name)}: ${modelText(model)}`),
    ...retired.map((one) => `${quote(one.name)}: version ${one.version} ${retirementText(one)}`),
    `${flags.models}: ${isConfigChanged ? published : "unchanged"}`,
  ].join("\n");
}

function modelText({ state, version, previous }: ModelOutcome): string {
  switch (state) {
    case "deployed":
      return `version ${version} is live${previous ? `, in place of ${previous}` : ""}`;
    case "reloaded":
      return `version ${version} is loaded again`;
    case "unchanged":
      return `version ${version} stays live`;
    case "removed":
      return "removed, since no version has the alias";
    case "failed":
      if (version === undefined) return "not in the registry, and the config keeps its entry";
      return `version ${version} failed${previous ? `, and the config keeps ${previous}` : ""}`;
  }
}

function retirementText({ state, dueMs }: Retirement): string {
  if (state === "waiting")
    return `stays loaded until a deploy after ${new Date(dueMs).toISOString()}`;
  return state === "unloaded" ? "is unloaded" : "could not be unloaded";
}
