import type { Comparison } from "./benchmark.js";
import { printRuns } from "./print.js";
import { MILLRACE, runNode } from "./process.js";
import { race } from "./race.js";
import { EXAMPLE_PLANT } from "./rules.js";
import { timeRatio } from "./spread.js";

/** These runs are short, so noise weighs more, and more of them cost little. */
const RUNS_PER_ROUND = 7;

/** The commands that a person waits for, beside a Node that does nothing. */
export const startup: Comparison = async ({ rounds }) => {
  const peer = "node -e 0";
  const runs = await race(
    {
      [peer]: () => runNode(["-e", "0"]),
      "--help": () => runNode([MILLRACE, "--help"]),
      check: () => runNode([MILLRACE, "check", EXAMPLE_PLANT]),
    },
    rounds * RUNS_PER_ROUND,
  );
  printRuns(runs, peer);
  const [help, check] = [runs["--help"], runs.check].map((own) => timeRatio(own, runs[peer]));
  const ratio = help.median > check.median ? help : check;
  return { work: "The slower of check and --help", peer, measure: "time", ratio, target: 5 };
};
