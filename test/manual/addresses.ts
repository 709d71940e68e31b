import assert from "node:assert/strict";

/** Google's clients go to Google unless these variables name an emulator. */
const EMULATORS: readonly [RegExp, ...string[]][] = [
  [/\bpubsub:\/\//, "PUBSUB_EMULATOR_HOST"],
  [/\bgs:\/\//, "STORAGE_EMULATOR_HOST"],
  [/\bbigquery:\/\//, "BIGQUERY_EMULATOR_HOST", "BIGQUERY_STORAGE_EMULATOR_HOST"],
  [/\bdatastore:\/\//, "DATASTORE_EMULATOR_HOST"],
  [/--runner[ =]dataflow|millrace (dataflow|template launch)/, "DATAFLOW_EMULATOR_HOST"],
];

/** Without its flag, each of these takes a default port. */
const DEFAULT_PORTS: readonly [RegExp, string][] = [
  [/millrace serve|demo\.js/, "--listen"],
  [/--runner[ =](prism|flink|portable)/, "--job-endpoint"],
];

const HOSTS = /\b(?!pubsub|gs|bigquery|datastore|sqlite)[a-z]+:\/\/(?:[^\s/@]*@)?([^\s/'";]*)/g;
const BARE_HOSTS = /(?<![\w.])(localhost\b(?::\d+)?|\d+(?:\.\d+){3}(?::\d+)?)/g;
const FLAGGED_HOSTS = /--(?:listen|metrics|server|job-endpoint)[ =](?:\w+:\/\/)?(\S+)/g;

export function ownPortsIn(text: string): string[] {
  return [...text.matchAll(/127\.0\.0\.1:(\d+)/g)].map(([, port]) => port);
}

export interface Reach {
  /** The test's own folder. */
  readonly folder: string;
  /** Those of the test's own servers, on loopback. */
  readonly ports: ReadonlySet<string>;
  readonly environment: Readonly<Record<string, string>>;
}

/** Throws if a command, after substitution, names any place that the test has not set up. */
export function refuseStrangers(text: string, { folder, ports, environment }: Reach): void {
  const refuse = (what: string) => assert.fail(`Refusing to run this, as ${what}: ${text}`);
  const isOwn = (host: string) => ports.has(/^127\.0\.0\.1:(\d+)$/.exec(host)?.[1] ?? "");
  for (const [, host] of [HOSTS, BARE_HOSTS, FLAGGED_HOSTS].flatMap((it) => [
    ...text.matchAll(it),
  ])) {
    if (!isOwn(host)) refuse(`${host} is no server of the test's`);
  }
  for (const [pattern, ...variables] of EMULATORS) {
    const unset = variables.find((name) => !isOwn(environment[name]?.replace("http://", "") ?? ""));
    if (pattern.test(text) && unset) refuse(`${unset} names no emulator of the test's`);
  }
  for (const [pattern, flag] of DEFAULT_PORTS) {
    if (pattern.test(text) && !text.includes(flag)) refuse(`it has no ${flag}`);
  }
  if (/\bcurl (?!(-\w+ )*(http:\/\/)?127\.0\.0\.1:)/.test(text)) refuse("curl has another address");
  for (const [path] of text.matchAll(/(?<=^|[\s=>]['"]?)(?:\/\w|~|\.\.\/)[^\s'"]*/g)) {
    if (!path.startsWith(`${folder}/`)) refuse(`${path} is outside the test's folder`);
  }
}
