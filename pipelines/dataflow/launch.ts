import { writeFile } from "node:fs/promises";
import { sha256Of } from "../../core/digest.js";
import { RunError, UsageError, messageOf } from "../../core/errors.js";
import { ArchiveReader } from "../../io/archive/reader.js";
import { writeObject } from "../../io/gcs/objects.js";
import { isBucketUri } from "../../io/gcs/uri.js";
import { isLive } from "../../io/modes.js";
import type { DataflowJob } from "../../sdk/dataflow/api.js";
import { createRequest, type Request } from "../../sdk/dataflow/requests.js";
import type { Build } from "../../sdk/run.js";
import { pipelineFor } from "../batch.js";
import { recoveryPipeline } from "../recover.js";
import { backfillOf, prepareRecovery, type RecoveryOptions } from "../run-recovery.js";
import type { StreamOptions } from "../run-stream.js";
import { planSpecOf, prepareJob } from "../run.js";
import { consoleUrl, withApi } from "./follow.js";
import { nameFor } from "./names.js";
import { prepareDataflowStream } from "./prepare-stream.js";
import { checkedDataflow, type DataflowSettings } from "./settings.js";
import { dataflowStreamPipeline } from "./stream.js";
import { LAYOUT_LABEL, jobToCreate, stage, submissionOf, submit } from "./submit.js";
import { uncheckedArchive, uncheckedSinks, uncheckedSource } from "./unchecked.js";

export interface LaunchChoice {
  /** Only tell what would be sent. */
  readonly dryRun?: boolean;
  /** For a Flex Template's launcher: stage the job, and write it here for Dataflow to create. */
  readonly templateLocation?: string;
}

export interface Rehearsal {
  readonly uploads: readonly { url: string; bytes: number; sha256: string }[];
  readonly requests: readonly Request[];
}

export type Launch =
  | { readonly kind: "started"; readonly job: DataflowJob; readonly url: string }
  | { readonly kind: "written"; readonly location: string }
  /** With no credentials nothing is `checked`, and a batch's graph lists no file. */
  | { readonly kind: "dry run"; readonly rehearsal: Rehearsal; readonly checked: boolean };

/** A job's graph, with what it adds to the user's settings. */
interface Prepared {
  readonly build: Build;
  readonly name: string;
  readonly clearWay?: () => Promise<unknown>;
  readonly labels?: Readonly<Record<string, string>>;
}

/** Starts a plant's job on Dataflow, as a stream if it reads subscriptions, and does not wait. */
export async function launchPlant(given: StreamOptions & LaunchChoice): Promise<Launch> {
  const options = { ...given, runner: "dataflow" as const };
  const spec = planSpecOf(options);
  const settings = checkedDataflow(options.dataflow);
  if (options.sources.some(isLive)) {
    return launch(settings, options, async (checks) => {
      const job = await prepareDataflowStream(options, checks);
      const build: Build = (root) => dataflowStreamPipeline(root, job);
      return {
        build,
        name: nameFor("stream", job.archive),
        clearWay: job.clearWay,
        labels: { [LAYOUT_LABEL]: job.layout },
      };
    });
  }
  refuseUpdate(settings);
  return launch(settings, options, async (checks) => {
    const job = checks
      ? await prepareJob(options)
      : {
          spec,
          source: uncheckedSource(),
          sinks: uncheckedSinks(options),
          archive: options.archive === undefined ? undefined : uncheckedArchive(options.archive),
        };
    return { build: (root) => pipelineFor(spec.outputs)(root, job), name: nameFor("batch") };
  });
}

/** Starts a recovery on Dataflow, and does not wait. Here `dryRun` is of the launch, as above. */
export async function launchRecovery(given: RecoveryOptions & LaunchChoice): Promise<Launch> {
  const options = { ...given, runner: "dataflow" as const };
  const { plant, outputs } = planSpecOf({ ...options, sources: options.sources ?? [] });
  const backfill = backfillOf(options);
  const settings = checkedDataflow(options.dataflow);
  refuseUpdate(settings);
  return launch(settings, options, async (checks) => {
    if (checks) await ArchiveReader.open(options.archive);
    const job = checks
      ? await prepareRecovery(options)
      : {
          ...{ plant, outputs, backfill, sources: {} },
          ...{ sinks: uncheckedSinks(options), archive: uncheckedArchive(options.archive) },
        };
    const build: Build = (root) => recoveryPipeline(root, { ...job, dryRun: false });
    return { build, name: nameFor("recover", options.archive) };
  });
}

export function refuseUpdate({ update }: DataflowSettings): void {
  if (update) throw new UsageError("--update replaces a running stream, and this job is a batch.");
}

export function launch(
  given: DataflowSettings,
  { dryRun, templateLocation }: LaunchChoice,
  prepare: (checks: boolean) => Promise<Prepared>,
): Promise<Launch> {
  return withApi(given, async (api) => {
    const checked = !dryRun || (await api.hasCredentials());
    const { build, name, labels, clearWay } = await prepare(checked);
    const allLabels = labels ? { ...given.labels, ...labels } : given.labels;
    const settings = { ...given, jobName: given.jobName ?? name, labels: allLabels };
    const submission = submissionOf(build, settings);
    if (dryRun) {
      const job = await jobToCreate(
        checked || settings.update ? api : undefined,
        submission,
        settings,
      );
      const uploads = submission.uploads.map(({ url, bytes }) => {
        return {
          url,
          bytes: bytes.length,
          sha256: sha256Of(bytes),
        };
      });
      const rehearsal = { uploads, requests: [createRequest(settings, job)] };
      return { kind: "dry run", rehearsal, checked };
    }
    if (clearWay && !settings.update) {
      // Not under a stream that is running. A template's job has its name already.
      if (templateLocation === undefined) await jobToCreate(api, submission, settings);
      await clearWay();
    }
    if (templateLocation === undefined) {
      const job = await submit(api, submission, settings);
      return { kind: "started", job, url: consoleUrl(settings, job) };
    }
    await stage(submission);
    await writeTemplate(templateLocation, JSON.stringify(submission.job));
    return { kind: "written", location: templateLocation };
  });
}

function writeTemplate(location: string, text: string): Promise<void> {
  if (isBucketUri(location)) return writeObject(location, text);
  return writeFile(location, text).catch((error: unknown) => {
    throw new RunError(`${location}: the job cannot be written there (${messageOf(error)}).`);
  });
}
