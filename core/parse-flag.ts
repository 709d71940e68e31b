import { UsageError, messageOf } from "./errors.js";

/** A flag's value, or an error that names the flag. */
export function parseFlag<T>(flag: string, text: string, parse: (text: string) => T): T;
export function parseFlag<T>(
  flag: string,
  text: string | undefined,
  parse: (text: string) => T,
): T | undefined;
export function parseFlag<T>(
  flag: string,
  text: string | undefined,
  parse: (text: string) => T,
): T | undefined {
  try {
    return text === undefined ? undefined : parse(text);
  } catch (error) {
    throw new UsageError(`${flag}: ${messageOf(error)}`);
  }
}
