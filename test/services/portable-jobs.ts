// Runs one small job on a portable runner and prints what came of it: JOB RUNNER ENDPOINT.
import { setTimeout as sleep } from "node:timers/promises";
import * as beam from "apache-beam";
import { requireForSerialization } from "apache-beam/serialization";
import { sum } from "apache-beam/transforms/combiners";
import { counter, singletonSideInput } from "apache-beam/transforms/pardo";
import { indexCoder } from "../../coders/block.js";
import { jsonCoder } from "../../coders/json.js";
import {
  apply,
  groupByKey,
  kvCoder,
  type KV,
  type PCollection,
  type Root,
} from "../../sdk/beam.js";
import { defineDoFn } from "../../sdk/do-fn.js";
import { runPortable, type PortableSettings } from "../../sdk/portable/run.js";
import { listed, through, upTo } from "../sdk/steps.js";
import { keyed, polled } from "../sdk/stream-steps.js";
import { timerStory } from "../sdk/timer-story.js";

export interface Outcome {
  readonly notes: Record<string, unknown>;
  readonly counters?: Record<string, number>;
  readonly error?: string;
}

const notes: Record<string, unknown> = {};
const instances = { made: 0, closed: 0 };
const cancelling = new AbortController();

/** Slow enough for Prism to take some of a bundle back. */
const counted = defineDoFn<null, KV<number, Iterable<number>>, { out: KV<number, number> }>(
  "millrace:dofn:test_counted:v1",
  (_config, services) => {
    instances.made++;
    return {
      async process({ key }, emit) {
        if (key === 0) await sleep(700);
        services.count("groups", 1);
        services.count("large", 2 ** 32);
        await emit.out({ key: 0, value: key });
      },
      close: () => void instances.closed++,
    };
  },
);

const stock = {
  triple: (n: number, { calls }: { calls: { increment(): void } }) => (calls.increment(), 3 * n),
  identity: (n: number) => n,
  total: ({ total }: { total: number }) => total,
  share: (n: number, { total }: { total: { lookup(): number } }) => `${n} of ${total.lookup()}`,
};
requireForSerialization("portable-jobs", stock);

function keyedBy<V>(input: PCollection<number>, pair: (n: number) => KV<number, V>, name: string) {
  const coder = kvCoder(indexCoder, jsonCoder<V>());
  const pairs = through<number, KV<number, V>>(
    input,
    { process: (n, emit) => emit.out(pair(n)) },
    coder,
  );
  return apply(pairs, groupByKey<number, V>(name));
}

function note<T>(input: PCollection<T>, name: string, describe: (element: T) => unknown): void {
  const list: unknown[] = (notes[name] = []);
  through(input, { process: (element) => void (list.push(describe(element)), list.sort()) });
}

const JOBS: Record<string, (root: Root) => void> = {
  batch(root) {
    const sizes = listed(root, [5_000_000, 20_000_000], "sizes");
    const big = keyedBy(sizes, (size) => ({ key: 0, value: "x".repeat(size) }), "big");
    note(big, "big", ({ value }) => [...value].map((text) => text.length).sort((a, b) => a - b));

    const groups = keyedBy(listed(root, upTo(40)), (n) => ({ key: n, value: n }), "spread");
    const { out } = apply(groups, counted("count", null, { out: kvCoder(indexCoder, indexCoder) }));
    note(apply(out, groupByKey("all")), "keys", ({ value }) => [...value].sort((a, b) => a - b));
    notes.instances = instances;

    const tripled = listed(root, [1, 2, 3], "few").map(stock.triple, { calls: counter("tripled") });
    const totals = tripled.apply(
      beam.groupGlobally<number>().combining(stock.identity, sum, "total"),
    ) as PCollection<{ total: number }>;
    const total = singletonSideInput(totals.map(stock.total));
    note(tripled.map(stock.share, { total }), "stock", (text) => text);
  },

  timers: (root) => void (notes.story = timerStory(root)),

  /** A later element sets a timer again. The second step's timer lies between it and the hold. */
  replacedTimer(root) {
    let [settings, idlePolls] = [0, 0];
    const orders = polled<null>(root, () => ({
      async poll(position, emit) {
        if (position < 2) await emit.out({ key: "a", value: null }, [1000, 5000][position]);
        await sleep(20);
        const stage = settings < 2 ? 0 : Math.min(2, Math.floor(idlePolls++ / 10));
        const watermarkMs = [0, 6000, 10_000][stage];
        return { position: position + 1, watermarkMs, status: stage < 2 ? "more" : "stopped" };
      },
    }));
    const words = keyed<null, string>(orders, {
      process(_, state, emit) {
        state.setTimer("event", 8000, 2000);
        return emit.out({ key: "a", value: "set" });
      },
      async onTimer(_timer, _state, emit) {
        await emit.out({ key: "a", value: "fired" });
      },
    });
    keyed<string, never>(words, {
      process(word, state) {
        state.append(word);
        if (settings++ === 0) state.setTimer("event", 4000, 4000);
      },
      onTimer: async (_timer, state) => void (notes.heard = await state.read()),
    });
  },

  failure(root) {
    notes.closed = false;
    through<number>(listed(root, [1]), {
      process: () => Promise.reject(new Error("The probe is loose.")),
      close: () => void (notes.closed = true),
    });
  },

  closing(root) {
    through<number>(listed(root, [1]), {
      process: () => undefined,
      close: () => Promise.reject(new Error("The disk is full.")),
    });
  },

  refused(root) {
    const { pipeline } = listed(root, [1]);
    pipeline.getProto().requirements.push("millrace:requirement:unheard_of:v1");
  },

  /** It never ends by itself. It tells when it runs, and SIGTERM cancels it. */
  endless(root) {
    notes.closed = false;
    process.once("SIGTERM", () => cancelling.abort());
    polled(root, () => ({
      async poll(position) {
        if (position === 0) console.error("running");
        await sleep(20);
        return { position: position + 1, watermarkMs: position, status: "more" };
      },
      close: () => void (notes.closed = true),
    }));
  },
};

async function main([job, runner, endpoint]: string[]): Promise<Outcome> {
  const settings = {
    runner,
    endpoint,
    live: ["timers", "replacedTimer"].includes(job),
    signal: cancelling.signal,
  };
  try {
    return { notes, ...(await runPortable(JOBS[job], settings as PortableSettings)) };
  } catch (error) {
    return { notes, error: String(error) };
  }
}

void main(process.argv.slice(2)).then((outcome) => console.log(JSON.stringify(outcome)));
