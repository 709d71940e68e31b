import assert from "node:assert/strict";
import { chmodSync, existsSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { ALL_TIME } from "../../core/time.js";
import { ArchiveReader } from "../../io/archive/reader.js";
import { MAIN } from "../cli/command.js";
import { HOST } from "../services/ports.js";
import { sideBySide, type Bench } from "../services/side-by-side.js";
import { ownPortsIn, refuseStrangers } from "./addresses.js";
import { linkPackage, provideFiles } from "./files.js";
import { isExcused, withoutNpm } from "./not-run.js";
import type { Block } from "./pages.js";
import { commandsOf, programsOf, type Command } from "./script.js";
import { Shell } from "./shell.js";
import { assertShows } from "./shown.js";

/** What stands in for an address or a placeholder of the manual. It gets the pattern's groups. */
export type Substitution = readonly [
  pattern: RegExp,
  replace: (desk: Desk, ...groups: string[]) => string | Promise<string>,
];

/** A topic that stands in for one of the manual's. */
export interface Topic {
  /** Publishes something new. */
  feed(): Promise<void>;
  hasMessages(): Promise<boolean>;
}

const LOCAL: readonly Substitution[] = [
  [/^(?!.*--listen)(.*(?:millrace serve|demo\.js).*)/g, (_, command) => `${command} --listen 8080`],
  [/(--listen|--metrics) (?:0\.0\.0\.0:)?\d+/g, (desk, flag) => desk.own(`${flag} ${HOST}:0`)],
  [/(?:localhost|127\.0\.0\.1):(?:8080|9464)/g, (desk) => desk.servedAddress()],
  [/(?<=[\s=])\/(srv|etc|run)\//g, (desk, folder) => `${desk.path(folder)}/`],
  [/=…/g, () => `=${"placeholder".repeat(3)}`],
];

const SERVER = /millrace serve|demo\.js/;
const SERVING = /^Serving .*?https?:\/\/([\d.:]+)/m;
const STREAM =
  /^(?!.*--runner dataflow).*millrace (?:(?:run|score) .*--source '?(?:pubsub|mqtts?):|replay .*--speed \d)/;

/** A reader's folder and terminal. Its commands get no variable and no address of this machine's. */
export class Desk {
  readonly environment: Record<string, string> = {
    METADATA_SERVER_DETECTION: "none",
    DO_NOT_TRACK: "1",
    OTEL_SDK_DISABLED: "true",
    ORT_DISABLE_TELEMETRY: "1",
    NO_COLOR: "1",
    PYTHONDONTWRITEBYTECODE: "1",
  };
  /** The others are refused. */
  readonly programs = new Set(["export", "node", "cat", "head", "curl"]);
  /** By their URIs. */
  readonly topics = new Map<string, Topic>();
  /** The command that enters a network with only loopback, which then needs no fence. */
  enter?: readonly string[];
  readonly path: Bench["path"];
  readonly atEnd: Bench["atEnd"];
  private readonly ports = new Set<string>();
  private readonly made = new Map<string, Promise<unknown>>();
  private readonly running = new Map<RegExp, Shell>();
  private readonly shells: Shell[] = [];

  constructor(
    private readonly bench: Bench,
    private readonly substitutions: readonly Substitution[] = [],
  ) {
    ({ path: this.path, atEnd: this.atEnd } = bench);
    this.install("millrace", `exec node '${MAIN}' "$@"`);
    // The real one would ask a registry for a name that it does not find.
    this.install("npx", 'exec "$@"');
    linkPackage(this.path());
  }

  write(name: string, content: string | Uint8Array): string {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    return this.bench.write(name, content as string);
  }

  /** Puts a shell script on the path. */
  install(program: string, script: string): void {
    chmodSync(this.write(`.bin/${program}`, `#!/bin/sh\n${script}\n`), 0o755);
    this.programs.add(program);
  }

  /** Makes a thing at its first use. */
  once<Thing>(key: string, make: () => Promise<Thing>): Promise<Thing> {
    if (!this.made.has(key)) this.made.set(key, make());
    return this.made.get(key) as Promise<Thing>;
  }

  /** Lets commands reach the test's own server that this text names, and returns the text. */
  own(text: string): string {
    for (const port of ownPortsIn(text)) this.ports.add(port);
    return text;
  }

  /** Each server takes a free port, and tells which. This is the latest's. */
  servedAddress(): string {
    const served = this.shells.flatMap(({ printed }) => SERVING.exec(printed)?.[1] ?? []);
    assert.ok(served.length > 0, "No command has started a server.");
    return this.own(served.at(-1)!);
  }

  /** Starts a line of the manual, once it names only what is the test's own. */
  async start(line: string, exports: readonly string[] = []): Promise<Shell> {
    const lines: string[] = [];
    for (const one of [...exports, withoutNpm(line)]) lines.push(await this.substituted(one));
    const script = lines.join("; ");
    const unknown = programsOf(script).find((program) => !this.programs.has(program));
    assert.equal(unknown, undefined, `No test runs ${unknown}. See docs/testing.md.`);
    this.own(Object.values(this.environment).join());
    refuseStrangers(script, {
      folder: this.path(),
      ports: this.ports,
      environment: this.environment,
    });
    await provideFiles(script, this.path());
    const env = {
      PATH: [this.path(".bin"), dirname(process.execPath), process.env.PATH].join(":"),
      HOME: this.path(),
      NODE_OPTIONS: this.enter ? "" : `--require ${JSON.stringify(join(__dirname, "fence.js"))}`,
      MILLRACE_TEST_PORTS: [...this.ports].join(),
      ...this.environment,
    };
    const shell = new Shell(script, { cwd: this.path(), env }, this.enter);
    this.atEnd(() => shell.signal("SIGKILL"));
    this.shells.push(shell);
    return shell;
  }

  /** Runs a line to its end, and returns what it printed. */
  async run(line: string, exitCode = 0): Promise<string> {
    const shell = await this.start(line);
    await shell.ends(exitCode);
    return shell.printed;
  }

  /** Types the commands of some blocks in turn, and returns all that they printed. */
  async follow(...blocks: readonly Block[]): Promise<string> {
    const first = this.shells.length;
    for (const command of blocks.flatMap(commandsOf)) await this.type(command);
    await this.stopAll();
    return this.shells
      .slice(first)
      .map(({ printed }) => printed)
      .join("");
  }

  /** A server or a stream is left running once it works, until the next of its kind starts. */
  async type({ text, exports, shown }: Command): Promise<Shell | undefined> {
    if (isExcused(text)) return undefined;
    const kind = [SERVER, STREAM].find((pattern) => pattern.test(withoutNpm(text)));
    if (kind) await this.stop(kind);
    const shell = await this.start(text, exports);
    const archived = kind === STREAM ? await this.countArchived() : 0;
    if (kind) this.running.set(kind, shell);
    if (kind === SERVER) await shell.until("it listened", () => SERVING.test(shell.printed));
    else if (kind === STREAM)
      await shell.until("a message passed", () => this.flows(shell, archived));
    else await shell.ends();
    if (shown) assertShows(shell.printed, shown);
    for (const [, file] of shell.script.matchAll(/ (?:--out|>) ([\w./-]+)/g)) {
      assert.ok(existsSync(this.path(file)), `${text} wrote no ${file}`);
    }
    return shell;
  }

  /** As Ctrl-C would, after which each must exit 0. */
  async stopAll(): Promise<void> {
    for (const kind of [STREAM, SERVER]) await this.stop(kind);
  }

  private async stop(kind: RegExp): Promise<void> {
    const shell = this.running.get(kind);
    this.running.delete(kind);
    await shell?.signal("SIGTERM");
    await shell?.ends();
  }

  private async flows({ script }: Shell, archived: number): Promise<boolean> {
    for (const [, flag, uri] of script.matchAll(/--(source|sink) '?([^\s']+)/g)) {
      if (flag === "source") await this.topics.get(uri)?.feed();
      else if (await this.topics.get(uri)?.hasMessages()) return true;
    }
    return (await this.countArchived()) > archived;
  }

  private async countArchived(): Promise<number> {
    if (!existsSync(this.path("archive/.millrace-archive.json"))) return 0;
    const entries = new Set<string>();
    for await (const chunks of (await ArchiveReader.open(this.path("archive"))).chunks({
      span: ALL_TIME,
    })) {
      for (const { metricId, times } of chunks) times.forEach((ts) => entries.add(metricId + ts));
    }
    return entries.size;
  }

  private async substituted(line: string): Promise<string> {
    let text = line;
    for (const [pattern, replace] of [...LOCAL, ...this.substitutions]) {
      const replacements: string[] = [];
      for (const [, ...groups] of text.matchAll(pattern))
        replacements.push(await replace(this, ...groups));
      text = text.replace(pattern, () => replacements.shift()!);
    }
    return text;
  }
}

/** Call it in a `describe`, for an `it` whose cases each have a desk, and run several at a time. */
export function atDesks(lanes: number, substitutions: readonly Substitution[] = []) {
  const test = sideBySide(lanes);
  return (title: string, run: (desk: Desk) => Promise<void>): void =>
    test(title, (bench) => run(new Desk(bench, substitutions)));
}

export type DeskTest = ReturnType<typeof atDesks>;
