import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import type { Block } from "../manual/pages.js";

export const INSTALL_TIMEOUT_MS = 1_200_000;

/** A user's machine: a clone with nothing built or installed, and empty folders beside it. */
export interface Machine {
  readonly clone: string;
  /** Where a global install puts its commands. */
  readonly bin: string;
  /** Makes a folder with nothing but a package.json, without which npm would look above it. */
  project(name: string, manifest?: string): string;
  /** Runs a block of docs/install.md, with the clone in its place. */
  follow(cwd: string, block: Block): Promise<string>;
  /** Resolves to standard output, and rejects unless the program exits 0. */
  run(cwd: string, program: string, ...args: string[]): Promise<string>;
}

/** Call it in a `describe`, whose tests then share one machine. */
export function machineOfUser(): Machine {
  let root: string;
  let env: NodeJS.ProcessEnv;

  // ONNX Runtime's install script would download through this, and so never leaves the machine.
  const downloads: (string | undefined)[] = [];
  const proxy = createServer().on("connect", ({ url }, socket) => {
    downloads.push(url);
    socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
  });

  before(async () => {
    root = realpathSync(mkdtempSync(join(tmpdir(), "millrace-package-")));
    commitWorkingTree(join(root, "clone"));
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    env = {
      ...environmentOfShell(),
      GLOBAL_AGENT_HTTP_PROXY: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`,
      npm_config_prefix: join(root, "global"),
      npm_config_prefer_offline: "true",
      npm_config_audit: "false",
      npm_config_fund: "false",
      npm_config_update_notifier: "false",
    };
    // What docs/install.md asks of an npm that does not know `allowScripts`.
    const setting = execFileSync("npm", ["config", "get", "allow-scripts"], { encoding: "utf8" });
    if (setting.trim() === "undefined") env.ONNXRUNTIME_NODE_INSTALL = "skip";
  });

  after(() => {
    proxy.close();
    rmSync(root, { recursive: true, force: true });
    assert.deepEqual(downloads, []);
  });

  const machine: Machine = {
    get bin() {
      return join(root, "global/bin");
    },
    get clone() {
      return join(root, "clone");
    },
    project(name, manifest = "{}") {
      mkdirSync(join(root, name));
      writeFileSync(join(root, name, "package.json"), manifest);
      return join(root, name);
    },
    follow: (cwd, { text }) =>
      machine.run(cwd, "sh", "-ec", text.replaceAll("/path/to/millrace", machine.clone)),
    async run(cwd, program, ...args) {
      const options = { cwd, env, timeout: INSTALL_TIMEOUT_MS };
      const { stdout } = await promisify(execFile)(program, args, options).catch(
        (error: Error & { stdout: string }) => assert.fail(`${error.message}\n${error.stdout}`),
      );
      return stdout;
    },
  };
  return machine;
}

/** So that a change is tested before it is committed. */
function commitWorkingTree(clone: string): void {
  const git = (cwd: string, ...args: string[]): string =>
    execFileSync("git", args, { cwd, encoding: "utf8" });
  const names = git(".", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const name of names.split("\0").filter(existsSync)) cpSync(name, join(clone, name));
  git(clone, "init", "--quiet", "--initial-branch=main");
  git(clone, "add", "--all");
  const author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
  git(clone, ...author, "commit", "--quiet", "--no-gpg-sign", "--message=Test");
}

/** Without what `npm run` adds, by which an install could find this checkout's compiler. */
function environmentOfShell(): NodeJS.ProcessEnv {
  const ofScript = /^npm_(?!config_)|^npm_config_(local_prefix|ignore_scripts|loglevel)$/;
  const path = process.env.PATH!.split(delimiter).filter((one) => !/node_modules/.test(one));
  const kept = Object.entries(process.env).filter(([name]) => !ofScript.test(name));
  return { ...Object.fromEntries(kept), PATH: path.join(delimiter) };
}
