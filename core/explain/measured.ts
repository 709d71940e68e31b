import { grouped } from "../counted.js";
import { formatDuration, spellDuration } from "../duration.js";
import type { Metric } from "../plant/plant.js";
import { countUpTo } from "../series.js";
import { didYouMean } from "../suggest.js";
import { rejectionText } from "../summary.js";
import type { Entry, Evidence } from "./evidence.js";
import { agedText, clockText, numberText, step, type Scene, type Step } from "./scene.js";

/** The latest entry within the scene's reach, however old. */
export function latestEntry(metric: Metric, atMs: number, scene: Scene): Entry | undefined {
  const { times, values } = scene.signals(metric.name);
  const at = countUpTo(times, atMs) - 1;
  return at < 0 ? undefined : { ts: times[at], value: values[at] };
}

export function valueText(metric: Metric, value: number, scene: Scene): string {
  return `${metric.name} = ${numberText(value, scene)}${metric.unit ? ` ${metric.unit}` : ""}`;
}

/** The reading that is current, or why none is. */
export function explainMeasured(metric: Metric, atMs: number, scene: Scene): Step {
  const evidence = scene.evidence.get(metric.id)!;
  const none = `${metric.name} has no value`;
  if (evidence.isEmpty) {
    const hint = didYouMean(metric.name, scene.sourceNames);
    return step(`${none}: the source has no reading of it.${hint}`, rejections(evidence));
  }
  const { times } = scene.signals(metric.name);
  const nextMs = times.at(countUpTo(times, atMs)) ?? evidence.afterMs;
  const latest = latestEntry(metric, atMs, scene) ?? evidence.before;
  if (!latest) return step(`${none}: it starts later, at ${clockText(nextMs, scene)}`);

  const next =
    nextMs < Infinity ? `it comes again at ${clockText(nextMs, scene)}` : "that is its last";
  if (Number.isNaN(latest.value)) {
    const gap = `it has a gap at ${agedText(latest.ts, atMs, scene)}`;
    return step(`${none}: ${gap}; ${next}`, rejections(evidence));
  }
  if (latest.ts <= atMs - metric.maxAgeMs) {
    const reading = `${numberText(latest.value, scene)} at ${clockText(latest.ts, scene)}`;
    const age = `is ${spellDuration(atMs - latest.ts)} old, and max_age is ${formatDuration(metric.maxAgeMs)}`;
    return step(`${none}: its latest reading, ${reading}, ${age}; ${next}`);
  }
  const read = `${valueText(metric, latest.value, scene)}, read at ${agedText(latest.ts, atMs, scene)}`;
  return step(read, repeats(evidence.readingsAt(latest.ts), scene));
}

function repeats(readings: readonly number[], scene: Scene): Step[] {
  if (readings.length < 2) return [];
  const [least, greatest] = [readings[0], readings.at(-1)!];
  const count = `the source has ${grouped(readings.length)} readings of that instant`;
  if (least === greatest) return [step(`${count}, all alike`)];
  const range = `from ${numberText(least, scene)} to ${numberText(greatest, scene)}`;
  return [step(`${count}, ${range}; the greatest is kept`)];
}

function rejections({ rejections: byCause }: Evidence): Step[] {
  return [...byCause.keys()].sort().map((cause) => {
    const text = rejectionText({ cause, ...byCause.get(cause)! });
    return step(`rejected in the whole source: ${text}`);
  });
}
