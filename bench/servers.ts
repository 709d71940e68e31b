import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { predict } from "../core/kernels/predict.js";
import { grouped } from "../core/counted.js";
import { parsePlant } from "../core/plant/parse.js";
import type { PredictionRule } from "../core/plant/plant.js";
import type { Signal } from "../core/series.js";
import { MINUTE_MS, SECOND_MS } from "../core/time.js";
import { startMlServer, type ServedModel } from "../test/services/mlserver.js";
import { Scorer } from "../transforms/scorer.js";
import type { Benchmark } from "./benchmark.js";
import { printTable, printTarget } from "./print.js";

const [MODELS, REQUESTS_A_MINUTE, CELLS] = [150, 3500, 300];
const INPUTS = ["a", "b", "c"];

/** Model n gives n, plus 1, 2 and 3 times its inputs' means. */
const SERVED = Array.from({ length: MODELS }, (_, n): ServedModel => {
  return {
    name: `m${n}`,
    version: "1",
    takes: "window means",
    intercept: n,
    coefficients: [1, 2, 3],
  };
});

interface Figures {
  /** Rising. */
  readonly latenciesMs: readonly number[];
  readonly wallMs: number;
  readonly cpuMs: number;
}

/** Every input's value is its second, so a window's mean is known. */
function ramp(seconds: number): Signal {
  const values = Float64Array.from({ length: seconds + 1 }, (_, second) => second);
  return { times: values.map((second) => second * SECOND_MS), values, maxAgeMs: SECOND_MS };
}

/**
 * Sends on a fixed schedule, `together` requests at a time. A latency runs from when its request
 * was due, so a slow answer cannot hide those that it delays.
 */
async function load(
  rules: readonly PredictionRule[],
  scorer: Scorer,
  requests: number,
  together: number,
): Promise<Figures> {
  const signal = ramp(CELLS + Math.ceil(requests / MODELS));
  const ask = async (request: number, dueMs: number): Promise<number> => {
    const [n, second] = [request % MODELS, CELLS + Math.floor(request / MODELS)];
    const span = { start: (second - 1) * SECOND_MS, end: second * SECOND_MS };
    const { series, counts } = await predict(rules[n], () => signal, span, span, scorer.score);
    assert.deepEqual([...series.values], [n + 6 * (second - (CELLS - 1) / 2)], counts.error);
    return performance.now() - dueMs;
  };
  const [startMs, cpuBefore] = [performance.now(), process.cpuUsage()];
  const calls: Promise<number>[] = [];
  for (let request = 0; request < requests; request++) {
    const dueMs = startMs + ((request - (request % together)) * MINUTE_MS) / REQUESTS_A_MINUTE;
    while (performance.now() < dueMs) await sleep(Math.ceil(dueMs - performance.now()));
    calls.push(ask(request, dueMs));
    // A wrong answer is thrown below, once the server can be stopped.
    calls[request].catch(() => undefined);
  }
  const latenciesMs = (await Promise.all(calls)).sort((a, b) => a - b);
  const { user, system } = process.cpuUsage(cpuBefore);
  return { latenciesMs, wallMs: performance.now() - startMs, cpuMs: (user + system) / 1000 };
}

function percentile({ latenciesMs }: Figures, share: number): number {
  return latenciesMs[Math.ceil(share * latenciesMs.length) - 1];
}

/** Windowed models on one real MLServer, from forming each window to checking its answer. */
export const servers: Benchmark = async ({ scale }) => {
  const requests = Math.ceil(REQUESTS_A_MINUTE * scale);
  console.log(
    `${MODELS} models of ${INPUTS.length} × ${CELLS} cells, ${grouped(REQUESTS_A_MINUTE)} requests a minute`,
  );
  const server = await startMlServer(SERVED);
  const scorer = new Scorer();
  try {
    const predictions = SERVED.map(({ name }) => {
      // A server that falls behind misses the target, and fails no call.
      const model = { server: server.address, name, timeout: "5m" };
      return { name, inputs: INPUTS, window: `${CELLS}s`, step: "1s", model };
    });
    const rules = parsePlant(JSON.stringify({ predictions })).plant.predictions;
    await load(rules, scorer, MODELS, MODELS);
    const spread = await load(rules, scorer, requests, 1);
    const together = await load(rules, scorer, requests, MODELS);
    printTable([
      ["requests come", "answered", "in seconds", "p50 ms", "p99 ms", "most ms", "our CPU ms each"],
      ...Object.entries({ evenly: spread, [`${MODELS} at once`]: together }).map(([name, one]) => [
        name,
        grouped(one.latenciesMs.length),
        (one.wallMs / SECOND_MS).toFixed(1),
        ...[0.5, 0.99, 1].map((share) => percentile(one, share).toFixed(1)),
        (one.cpuMs / requests).toFixed(2),
      ]),
    ]);
    printTarget("p99 in ms, evenly", percentile(spread, 0.99), 200);
    printTarget(`p99 in ms, ${MODELS} at once`, percentile(together, 0.99), 200);
  } finally {
    await scorer.close();
    await server.stop();
  }
};
