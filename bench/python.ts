import { execFile } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { startProgram, type ProcessOptions, type Usage } from "./process.js";

const ROOT = join(__dirname, "..", "..");
const INSTALL_MS = 15 * 60_000;

/** What each script in baselines/ imports. Each gets an environment of its own. */
const PACKAGES = {
  forecast: ["prophet==1.6.0", "statsforecast==2.1.1"],
  sliding_windows: ["apache-beam==2.78.0", "numpy==2.4.6", "orjson==3.13.0"],
  stream_rollups: ["bytewax==0.21.1", "orjson==3.13.0"],
};

const ENVIRONMENT = {
  // Idle threads of the linear algebra spin, which would count against the peers.
  OMP_NUM_THREADS: "1",
  OPENBLAS_NUM_THREADS: "1",
  // pip has compiled the packages. This keeps the scripts' own folder clean.
  PYTHONDONTWRITEBYTECODE: "1",
};

export type PythonPeer = (args: readonly string[], options?: ProcessOptions) => Promise<Usage>;

/** Installs a script's packages unless they are there, and gives what runs and measures it. */
export async function pythonPeer(script: keyof typeof PACKAGES): Promise<PythonPeer> {
  const python = await installed(join(ROOT, ".cache", "bench", script), PACKAGES[script]);
  const path = join(ROOT, "bench", "baselines", `${script}.py`);
  return (args, options) =>
    startProgram(python, [path, ...args], { env: ENVIRONMENT, ...options }).usage;
}

async function installed(home: string, packages: readonly string[]): Promise<string> {
  const python = join(home, "bin", "python");
  const stamp = join(home, packages.join(" "));
  if (existsSync(stamp)) return python;
  console.log(`Installing ${packages.join(", ")} in ${home}`);
  const run = (program: string, ...args: string[]): Promise<unknown> =>
    promisify(execFile)(program, args, { timeout: INSTALL_MS });
  await run("python3", "-m", "venv", home);
  await run(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", ...packages);
  writeFileSync(stamp, "");
  return python;
}
