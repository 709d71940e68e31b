import { firstFew } from "../counted.js";
import { quote } from "../fault.js";
import { defaultMetricId } from "../metric-id.js";
import { computedInOrder, inputsOf, type ComputedRule } from "../plant/graph.js";
import type { Plant } from "../plant/plant.js";
import { renameInputs } from "../plant/rename.js";
import type { Claim, Claims } from "./claims.js";
import type { Refusal } from "./entry.js";
import { withEntries } from "./with-entries.js";

/**
 * Why each claim that depends on itself, or on a skipped entry, cannot run. The plant's own rules
 * always run: to them, a skipped entry's metric is a measured one, as it is without live config.
 */
export function unrunnable(
  base: Plant,
  claims: Claims,
  granted: readonly Claim[],
  refusals: readonly Refusal[],
): Map<Claim, string> {
  const rules = withEntries(base, granted);
  const written = [...rules.calculated, ...rules.predictions].flatMap(inputsOf);
  const trueNames = new Map(written.map((name) => [name, claims.nameOf(name) ?? name]));
  const ordered = computedInOrder(renameInputs(rules, trueNames));
  const readers = readersByMetric(ordered);
  const byName = new Map(granted.map((claim) => [claim.name, claim]));
  const reasons = new Map<Claim, string>();
  /** Those whose readers cannot run either. */
  const missed: Claim[] = [];

  for (const cycle of cyclesOf(ordered, readers)) {
    const reason = describeCycle(cycle);
    for (const claim of cycle.flatMap((name) => byName.get(name) ?? [])) {
      reasons.set(claim, reason);
      // A row such as speed = speed * 60 is written about a sensor, which others can still read.
      if (cycle.length > 1 || !claims.isInPlant(claim.name)) missed.push(claim);
    }
  }
  const skipReader = (claim: Claim | undefined, { label }: { label: string }): void => {
    if (claim === undefined || reasons.has(claim)) return;
    reasons.set(claim, `it reads ${label}, which is skipped. Mend that one.`);
    missed.push(claim);
  };
  const orphans = new Map(
    refusals.flatMap((refusal) => claims.orphanedBy(refusal).map((key) => [key, refusal])),
  );
  for (const claim of orphans.size > 0 ? granted : []) {
    for (const input of inputsOf(claim.rule)) {
      const name = trueNames.get(input) ?? input;
      const refusal =
        orphans.get(name) ?? (byName.has(name) ? undefined : orphans.get(defaultMetricId(input)));
      if (refusal) skipReader(claim, refusal);
    }
  }
  for (const claim of missed) {
    for (const reader of readers.get(claim.name) ?? []) skipReader(byName.get(reader), claim);
  }
  return reasons;
}

type Readers = ReadonlyMap<string, readonly string[]>;

function readersByMetric(rules: readonly ComputedRule[]): Readers {
  const readers = new Map(rules.map(({ name }) => [name, [] as string[]]));
  for (const rule of rules) for (const input of inputsOf(rule)) readers.get(input)?.push(rule.name);
  return readers;
}

/**
 * Each largest set of metrics that all depend on each other, by Kosaraju's algorithm.
 * `ordered` is the order in which a depth-first walk along the inputs leaves the rules.
 */
function cyclesOf(ordered: readonly ComputedRule[], readers: Readers): string[][] {
  const placed = new Set<string>();
  const cycles: string[][] = [];
  for (const { name } of ordered.toReversed()) {
    if (placed.has(name)) continue;
    placed.add(name);
    const members = [name];
    for (const member of members) {
      for (const reader of readers.get(member) ?? []) {
        if (!placed.has(reader)) members.push(reader);
        placed.add(reader);
      }
    }
    if (members.length > 1 || readers.get(name)?.includes(name)) cycles.push(members);
  }
  return cycles;
}

const MAX_CYCLE_SHOWN = 5;

function describeCycle(cycle: readonly string[]): string {
  if (cycle.length === 1) return "it reads itself, which is a cycle. Give its result another name.";
  const shown = firstFew(cycle.toSorted(), MAX_CYCLE_SHOWN, quote);
  return `these metrics form a cycle: ${shown}. No metric may depend on itself.`;
}
