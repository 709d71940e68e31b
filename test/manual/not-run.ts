import assert from "node:assert/strict";
import { accessSync, constants, readFileSync } from "node:fs";

const { scripts } = JSON.parse(readFileSync("package.json", "utf8")) as {
  scripts: Record<string, string>;
};

/** `npm start` and `npm run demo` without their first step, which would install and build again. */
export function withoutNpm(command: string): string {
  return command.replace(/^npm (?:run )?(start|demo)$/, (_, name: string) => scripts[name]);
}

function installs(service: string, packages: readonly string[]): void {
  const installer = readFileSync(`.ci/services/${service}`, "utf8");
  assert.ok(packages.length > 0);
  for (const name of packages) assert.ok(installer.includes(name), `The tests lack ${name}`);
}

interface Excuse {
  readonly command: RegExp;
  readonly reason: string;
  /** What can be checked instead. It gets the pattern's groups. */
  readonly check: (...groups: string[]) => void;
}

/** The commands of the manual that its tests pass over. */
export const NOT_RUN: readonly Excuse[] = [
  {
    command: /^(?:\w+=\S+ )*npm (?:run )?(test\S*|bench|build\S*|api|setup|lint|format)(?: --.*)?$/,
    reason: "It is the build, the tests or the benchmarks.",
    check: (name) => assert.ok(scripts[name], `package.json has no script ${name}`),
  },
  {
    command: /^(\.ci\/\S+)$/,
    reason: "It installs programs, before the tests, or runs the tests.",
    check: (path) => accessSync(path, constants.X_OK),
  },
  {
    command: /^npm install --ignore-scripts (onnxruntime-node)$/,
    reason: "It needs a registry. The tests use the same package, installed with the same flag.",
    check: (name) => void require.resolve(name),
  },
  {
    command: /^(npm (?:install|pack) .*millrace.*)$/,
    reason: "It needs a registry. `npm run test:package` runs the same line of docs/install.md.",
    check: (line) => assert.ok(readFileSync("docs/install.md", "utf8").includes(`\n${line}\n`)),
  },
  {
    command: /^pip install -r (templates\/trainer\/requirements\.txt)$/,
    reason: "It needs a registry. The trainer runs on the same versions.",
    check: (path) => installs("mlflow", readFileSync(path, "utf8").match(/^\w\S+/gm) ?? []),
  },
];

/** Whether the command is one of those. If so, it has passed its check. */
export function isExcused(text: string): boolean {
  const excuse = NOT_RUN.find(({ command }) => command.test(text));
  excuse?.check(...excuse.command.exec(text)!.slice(1));
  return excuse !== undefined;
}
