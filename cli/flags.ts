import { parseDuration } from "../core/duration.js";
import { UsageError } from "../core/errors.js";
import { parseFlag } from "../core/parse-flag.js";
import type { StreamChoices } from "../core/stream/check-settings.js";
import type { Carrier } from "../core/stream/settings.js";
import { parseTime, type TimeSettings } from "../core/timestamp.js";
import type { LiveSettings } from "../io/config/settings.js";

export function fromAndTo(
  flags: { readonly from?: string; readonly to?: string },
  settings: TimeSettings,
): Record<"from" | "to", number | undefined> {
  const parse = (text: string): number => parseTime(text, settings);
  return { from: parseFlag("--from", flags.from, parse), to: parseFlag("--to", flags.to, parse) };
}

export interface StreamFlags {
  readonly carrier?: Carrier;
  readonly delay?: string;
  readonly shards?: string;
}

export function streamChoicesOf({ carrier, delay, shards }: StreamFlags): StreamChoices {
  const delayMs = parseFlag("--delay", delay, parseDuration);
  return { carrier, delayMs, shards: parseFlag("--shards", shards, Number) };
}

export interface ConfigFlags {
  readonly models?: string;
  readonly formulas?: string;
  readonly server?: string;
  readonly configTtl?: string;
}

/** Every way in which rules and models come from outside the plant file. */
export interface RuleFlags extends ConfigFlags {
  readonly modelStream?: string;
  readonly allowModels?: readonly string[];
}

export function configOf(flags: ConfigFlags): LiveSettings | undefined {
  const { models, formulas, server, configTtl = "1m" } = flags;
  if (models === undefined && server !== undefined) {
    throw new UsageError("--server is for the scoring configs of --models. Give both, or neither.");
  }
  if (models === undefined && formulas === undefined) return undefined;
  return { models, formulas, server, ttlMs: parseFlag("--config-ttl", configTtl, parseDuration) };
}

/** How the user wrote the flag that the parser calls `name`. */
export function spelled(name: string): string {
  return `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
}
