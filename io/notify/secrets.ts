import { cut } from "../../core/fault.js";
import { oneLine } from "../../core/markup.js";

const MAX_ANSWER_CHARS = 200;

/** A secret that is mounted from a file often ends in a line feed. An empty one is not set. */
export function settingOf(environment: NodeJS.ProcessEnv, variable: string): string | undefined {
  return environment[variable]?.trim() || undefined;
}

/** A service's words, fit for a log. A service may repeat what it was sent. */
export function withoutSecrets(text: string, secrets: readonly (string | undefined)[]): string {
  const longestFirst = secrets
    .flatMap((secret) => secret || [])
    .sort((a, b) => b.length - a.length);
  const hidden = longestFirst.reduce((rest, secret) => rest.replaceAll(secret, "…"), text);
  return cut(oneLine(hidden).trim(), MAX_ANSWER_CHARS).replace(/\.$/, "");
}
