import { grouped } from "../core/counted.js";
import { RunError, UsageError } from "../core/errors.js";
import { consoleUrl, endOf, findJob, requireEnd, withApi } from "../pipelines/dataflow/follow.js";
import { checkedPlace } from "../pipelines/dataflow/settings.js";
import { ENDED } from "../sdk/dataflow/api.js";
import { endRequest, type Ending, type Place } from "../sdk/dataflow/requests.js";
import { printLaunch } from "./dataflow-choice.js";
import { printError, printResult } from "./terminal.js";

export interface JobFlags extends Partial<Place> {
  readonly json?: boolean;
  readonly detach?: boolean;
  readonly dryRun?: boolean;
}

const SHOWN_ERRORS = 3;
const ENDS_AS = { drain: "drained", cancel: "cancelled" };

export async function status(idOrName: string, flags: JobFlags): Promise<void> {
  const place = checkedPlace(flags);
  await withApi(place, async (api) => {
    const job = await findJob(api, idOrName);
    const { id, name, state, streaming } = job;
    const counters = [...(await api.countersOf(id, "millrace"))].sort();
    const errors = (await api.errorsOf(id)).slice(0, SHOWN_ERRORS);
    const url = consoleUrl(place, job);
    if (flags.json) {
      const counts = Object.fromEntries(counters);
      return printResult(JSON.stringify({ id, name, streaming, state, counts, errors, url }));
    }
    const lines = [
      `${name} (${streaming ? "stream" : "batch"}, ${id}) is ${state}.`,
      ...counters.map(([counter, count]) => `  ${counter}: ${grouped(count)}`),
      ...errors.map((error) => `error: ${error.trim().split("\n")[0]}`),
    ];
    printResult([...lines, url].join("\n"));
  });
}

export async function end(ending: Ending, idOrName: string, flags: JobFlags): Promise<void> {
  const place = checkedPlace(flags);
  await withApi(place, async (api) => {
    const job = await findJob(api, idOrName);
    if (ending === "drain" && !job.streaming) {
      throw new UsageError(`${job.name} is a batch, and only a stream drains. Wait, or cancel it.`);
    }
    if (job.state === ENDS_AS[ending]) return printResult(`${job.name} is ${job.state} already.`);
    if (ENDED.includes(job.state)) throw new RunError(`${job.name} has ended: it is ${job.state}.`);
    if (flags.dryRun) {
      const rehearsal = { uploads: [], requests: [endRequest(place, job.id, ending)] };
      return printLaunch({ kind: "dry run", rehearsal, checked: true });
    }
    if (job.state !== (ending === "drain" ? "draining" : "cancelling"))
      await api.end(job.id, ending);
    if (flags.detach) return printResult(`Asked Dataflow to ${ending} ${job.name}.`);
    await requireEnd(api, await endOf(api, job, { onProgress: printError }), ENDS_AS[ending]);
    printResult(`${job.name} is ${ENDS_AS[ending]}.`);
  });
}
