export const EXIT = { done: 0, failed: 1, usage: 2 } as const;

const ERASE_TO_END = "\x1b[K";

const aliases = new Map<string, string>();
let hasStatus = false;
let silent = false;

/** From now on messages say `alias` for `name`, which would mean nothing to the user. */
export function printAs(name: string, alias: string): void {
  aliases.set(name, alias);
}

/** Drops all warnings and summaries from now on, as nobody waits for the command's results. */
export function silence(to = true): void {
  silent = to;
}

export function isSilenced(): boolean {
  return silent;
}

/** Shows a line on a terminal, until the next one or any message replaces it. */
export function printStatus(line: string): void {
  if (hasStatus || line !== "") process.stderr.write(`\r${line}${ERASE_TO_END}`);
  hasStatus = line !== "";
}

/** Names and cells come from users' files, so their control characters must not reach a terminal. */
function printable(text: string): string {
  for (const [name, alias] of aliases) text = text.replaceAll(name, alias);
  return text.replace(/[^\P{Cc}\n\t]/gu, (character) => {
    return `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  });
}

export function printResult(text: string): void {
  printStatus("");
  process.stdout.write(`${printable(text)}\n`);
}

/** Resolves to false if nobody reads the results any more. */
export function isOutputOpen(): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write("", (error) => resolve(!error)));
}

export function printError(text: string): void {
  printStatus("");
  if (!silent) process.stderr.write(`${printable(text)}\n`);
}

export function printWarning(text: string): void {
  printError(`warning: ${text}`);
}

/** Tells why a command that has reached its end has failed all the same, if there is a reason. */
export function fail(...reasons: readonly string[]): void {
  reasons.forEach(printError);
  if (reasons.length > 0) process.exitCode = EXIT.failed;
}
