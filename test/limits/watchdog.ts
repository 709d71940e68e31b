import { readFileSync, writeSync } from "node:fs";
import { Worker, isMainThread, workerData } from "node:worker_threads";

/**
 * Loaded with --require, it kills its own process once that passes a cap. A thread does the
 * watching, since the main one may never yield, and Node's heap limit leaves out typed arrays.
 */
const [mostCpuS, mostMiB] = process.env.MILLRACE_TEST_CAPS!.split(" ").map(Number);

/** On Linux, `maxRSS` starts at the size of the parent. */
function peakKiB(): number {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))![1]);
}

function usage(): { cpuS: number; mib: number } {
  const { user, system } = process.cpuUsage();
  return { cpuS: (user + system) / 1e6, mib: peakKiB() / 1024 };
}

function report(): void {
  const { cpuS, mib } = usage();
  writeSync(2, `\nUsed ${cpuS.toFixed(1)} s of CPU and ${mib.toFixed(0)} MiB.\n`);
}

if (isMainThread) {
  new Worker(__filename, { workerData: "watchdog", execArgv: [] }).unref();
  process.on("exit", report);
} else if (workerData === "watchdog") {
  setInterval(() => {
    const { cpuS, mib } = usage();
    if (cpuS <= mostCpuS && mib <= mostMiB) return;
    report();
    process.kill(process.pid, "SIGKILL");
  }, 50);
}
