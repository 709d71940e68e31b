import { UsageError } from "../core/errors.js";
import { quote } from "../core/fault.js";
import { parseFlag } from "../core/parse-flag.js";
import type { Launch, LaunchChoice } from "../pipelines/dataflow/launch.js";
import type { DataflowChoice } from "../pipelines/dataflow/settings.js";
import type { Runner } from "../pipelines/runner-choice.js";
import { spelled } from "./flags.js";
import { printError, printResult, printWarning } from "./terminal.js";

const SAME_NAME = [
  "project",
  "region",
  "tempLocation",
  "stagingLocation",
  "jobName",
  "serviceAccount",
  "network",
  "subnetwork",
  "privateIps",
  "workerZone",
  "machineType",
  "kmsKey",
  "update",
] as const;

const OTHERS = [
  "workerImage",
  "workers",
  "maxWorkers",
  "label",
  "experiment",
  "detach",
  "templateLocation",
] as const;

export interface DataflowFlags
  extends Pick<DataflowChoice, (typeof SAME_NAME)[number]>, LaunchChoice {
  readonly workerImage?: string;
  readonly workers?: string;
  readonly maxWorkers?: string;
  readonly label?: readonly string[];
  readonly experiment?: readonly string[];
  readonly detach?: boolean;
}

export function pairsOf(flag: string, words: readonly string[]): Record<string, string> {
  const pairs = words.map((word) => {
    const [, key, value] = /^([^=]+)=(.*)$/s.exec(word) ?? [];
    if (key === undefined) throw new UsageError(`${flag}: write ${quote(word)} as NAME=VALUE.`);
    return [key, value] as const;
  });
  return Object.fromEntries(pairs);
}

export function choiceOf(flags: DataflowFlags): DataflowChoice {
  return {
    ...(Object.fromEntries(SAME_NAME.map((name) => [name, flags[name]])) as DataflowChoice),
    image: flags.workerImage,
    workers: parseFlag("--workers", flags.workers, Number),
    maxWorkers: parseFlag("--max-workers", flags.maxWorkers, Number),
    labels: flags.label && pairsOf("--label", flags.label),
    experiments: flags.experiment,
    onProgress: printError,
  };
}

/** Undefined on any other runner, where Dataflow's flags are refused, and those in `alsoOnly`. */
export function dataflowOf(
  flags: DataflowFlags & { readonly runner?: Runner },
  alsoOnly: readonly (keyof DataflowFlags)[] = [],
): DataflowChoice | undefined {
  if (flags.runner === "dataflow") return choiceOf(flags);
  const stray = [...SAME_NAME, ...OTHERS, ...alsoOnly].find((name) => flags[name] !== undefined);
  if (stray === undefined) return undefined;
  throw new UsageError(
    `${spelled(stray)} is for Dataflow. Add --runner dataflow, or leave it out.`,
  );
}

/** Whether the command ends before a batch job does. An update is refused there. */
export function handsOver({ dryRun, detach, update, templateLocation }: DataflowFlags): boolean {
  return Boolean(dryRun || detach || update) || templateLocation !== undefined;
}

/** For a command that starts a job and leaves it. */
export function refuseStrict({
  strict,
  dryRun,
}: LaunchChoice & { readonly strict?: boolean }): void {
  if (!strict || dryRun) return;
  throw new UsageError("--strict needs the job's end, which this command does not wait for.");
}

export function printLaunch(launch: Launch): void {
  switch (launch.kind) {
    case "started":
      return printResult(`Started ${launch.job.name} as the job ${launch.job.id}.\n${launch.url}`);
    case "written":
      return printResult(`Wrote the job to ${launch.location}.`);
    case "dry run":
      if (!launch.checked) {
        printWarning(
          "No Google credentials were found, so no source, sink, archive or name was checked, and " +
            "the graph lists no file.",
        );
      }
      return printResult(JSON.stringify(launch.rehearsal, null, 2));
  }
}
