import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { isBucketUri, plainUri } from "../../io/gcs/uri.js";
import { PROJECT_ID } from "../../io/google-project.js";
import type { Machines, Place } from "../../sdk/dataflow/requests.js";

/** What a user says of a job on Dataflow. */
export interface DataflowChoice extends Partial<Place>, Machines {
  /** The workers' image, as `millrace template build` describes it. */
  readonly image?: string;
  /** Where the graph and the model files go. The default is under `tempLocation`. */
  readonly stagingLocation?: string;
  readonly jobName?: string;
  /** Replace the running stream of the same name, and keep its state. */
  readonly update?: boolean;
  /** Gets a line whenever a job that is waited for changes its state. */
  readonly onProgress?: (line: string) => void;
}

export interface DataflowSettings extends Omit<DataflowChoice, keyof Place>, Place {
  readonly image: string;
  readonly tempLocation: string;
  readonly stagingLocation: string;
}

const REGION = /^[a-z]+(-[a-z]+)+\d+$/;
const JOB_NAME = /^[a-z]([-a-z0-9]{0,1022}[a-z0-9])?$/;
const LABEL_KEY = /^[\p{Ll}\p{Lo}][\p{Ll}\p{Lo}\p{N}_-]{0,62}$/u;
const LABEL_VALUE = /^[\p{Ll}\p{Lo}\p{N}_-]{0,63}$/u;
const MAX_LABEL_BYTES = 128;
const IMAGE =
  /^[a-z0-9][a-z0-9._:-]*(\/[a-z0-9][a-z0-9._-]*)+(:\w[\w.-]{0,127})?(@sha256:[0-9a-f]{64})?$/;
const MAX_WORKERS = 4000;
/** Of Dataflow's 64, one is ours. */
const MAX_LABELS = 63;

function need(value: string | undefined, flag: string, shape: RegExp, example: string): string {
  if (value === undefined)
    throw new UsageError(`Dataflow needs ${flag}, as in ${flag} ${example}.`);
  if (shape.test(value)) return value;
  throw new UsageError(`${flag}: ${quote(value)} is malformed. Write it as in ${example}.`);
}

export function checkedPlace({ project, region }: Partial<Place>): Place {
  const given = project ?? (process.env.GOOGLE_CLOUD_PROJECT || undefined);
  return {
    project: need(given, "--project", PROJECT_ID, "acme-plant"),
    region: need(region, "--region", REGION, "us-central1"),
  };
}

export function checkedImage(image: string | undefined, flag: string): string {
  return need(image, flag, IMAGE, "us-docker.pkg.dev/acme-plant/images/millrace:1");
}

export function checkedFolder(uri: string | undefined, flag: string): string {
  if (uri !== undefined && isBucketUri(uri)) return plainUri(uri);
  throw new UsageError(`Dataflow needs ${flag} in Cloud Storage, as in ${flag} gs://acme/temp.`);
}

export function checkJobName(name: string | undefined): void {
  if (name === undefined || JOB_NAME.test(name)) return;
  throw new UsageError(
    `--job-name: ${quote(name)} is no job's name. Use lower-case letters, digits and hyphens, ` +
      "with a letter first and no hyphen last.",
  );
}

export function checkMachines({ workers, maxWorkers, labels = {}, ...rest }: Machines): void {
  for (const [flag, count = 1] of [
    ["--workers", workers],
    ["--max-workers", maxWorkers],
  ] as const) {
    if (Number.isInteger(count) && count >= 1 && count <= MAX_WORKERS) continue;
    throw new UsageError(`${flag} is a whole number from 1 to ${MAX_WORKERS}.`);
  }
  if ((workers ?? 1) > (maxWorkers ?? Infinity)) {
    throw new UsageError("--workers is more than --max-workers. Lower the one or raise the other.");
  }
  if (rest.serviceAccount !== undefined) {
    const example = "millrace@acme-plant.iam.gserviceaccount.com";
    need(rest.serviceAccount, "--service-account", /^[^\s@]+@[^\s@]+$/, example);
  }
  if (rest.tempLocation !== undefined) checkedFolder(rest.tempLocation, "--temp-location");
  const pairs = Object.entries(labels);
  const fits = (text: string, shape: RegExp): boolean =>
    shape.test(text) && Buffer.byteLength(text) <= MAX_LABEL_BYTES;
  const bad = pairs.find(([key, value]) => !fits(key, LABEL_KEY) || !fits(value, LABEL_VALUE));
  if (bad) {
    throw new UsageError(
      `--label: ${quote(bad.join("="))} is malformed. Each side has up to 63 lower-case letters, ` +
        `digits, hyphens and underscores in ${MAX_LABEL_BYTES} bytes, and the key starts with a letter.`,
    );
  }
  if (pairs.length > MAX_LABELS) throw new UsageError(`--label: give at most ${MAX_LABELS}.`);
}

/** It asks nobody, and does not load Beam. */
export function checkedDataflow(choice: DataflowChoice = {}): DataflowSettings {
  const place = checkedPlace(choice);
  const tempLocation = checkedFolder(choice.tempLocation, "--temp-location");
  const staging = choice.stagingLocation ?? `${tempLocation}/staging`;
  const stagingLocation = checkedFolder(staging, "--staging-location");
  const image = checkedImage(choice.image, "--worker-image");
  checkJobName(choice.jobName);
  checkMachines(choice);
  return { ...choice, ...place, tempLocation, stagingLocation, image };
}
