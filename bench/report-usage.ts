// Preloaded into a measured process. It tells the parent what the process used, threads included.
import { writeSync } from "node:fs";
import { isMainThread } from "node:worker_threads";

const USAGE_DESCRIPTOR = 3;

if (isMainThread) {
  process.on("exit", () => {
    const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
    const usage = { cpuMs: (userCPUTime + systemCPUTime) / 1000, peakBytes: maxRSS * 1024 };
    writeSync(USAGE_DESCRIPTOR, JSON.stringify(usage));
  });
}
