import { execFileSync } from "node:child_process";
import type { Comparison } from "./benchmark.js";
import { printRuns } from "./print.js";
import { MILLRACE, QUIET_ENVIRONMENT, runNode, type Usage } from "./process.js";
import { race } from "./race.js";
import { EXAMPLE_PLANT } from "./rules.js";
import { timeRatio } from "./spread.js";

/** These runs are short, so noise weighs more, and more of them cost little. */
const RUNS_PER_ROUND = 7;

const MAX_MS = 60_000;

/** The time is that of a bare run: the module that reports usage would add a sixth to Node's own. */
async function usageOf(args: readonly string[]): Promise<Usage> {
  const env = { ...process.env, ...QUIET_ENVIRONMENT };
  const startedAt = performance.now();
  execFileSync(process.execPath, args, { env, timeout: MAX_MS });
  const wallMs = performance.now() - startedAt;
  return { ...(await runNode(args)), wallMs };
}

/** The commands that a person waits for, beside a Node that does nothing. */
export const startup: Comparison = async ({ rounds }) => {
  const peer = "node -e 0";
  const runs = await race(
    {
      [peer]: () => usageOf(["-e", "0"]),
      "--help": () => usageOf([MILLRACE, "--help"]),
      check: () => usageOf([MILLRACE, "check", EXAMPLE_PLANT]),
    },
    rounds * RUNS_PER_ROUND,
  );
  printRuns(runs, peer);
  const [help, check] = [runs["--help"], runs.check].map((own) => timeRatio(own, runs[peer]));
  const ratio = help.median > check.median ? help : check;
  return { work: "The slower of check and --help", peer, measure: "time", ratio, target: 5 };
};
