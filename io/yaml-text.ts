import { createReadStream, readFileSync, statSync } from "node:fs";
import { UsageError, messageOf } from "../core/errors.js";
import { LIMITS } from "../core/plant/limits.js";

/** What messages call a file. Paths inside standard input are relative to the working folder. */
export function shownPath(path: string): string {
  return path === "-" ? "stdin" : path;
}

/** Standard input gives its text once, and `serve` loads a plant again when a model changes. */
let standardInput: Promise<string> | undefined;

/** The text of a file that a person wrote, or of standard input for `-`. `noun` is for messages. */
export function readYamlText(path: string, noun: string): Promise<string> {
  return path === "-" ? (standardInput ??= read(path, noun)) : read(path, noun);
}

/** Loading Node's file streams is a twentieth of a check's time, so an ordinary file needs none. */
function partsOf(path: string): Iterable<Buffer> | AsyncIterable<Buffer> {
  if (path === "-") return process.stdin;
  const stats = statSync(path);
  const isOrdinary = stats.isFile() && stats.size <= LIMITS.plantBytes;
  return isOrdinary ? [readFileSync(path)] : createReadStream(path);
}

async function read(path: string, noun: string): Promise<string> {
  const parts: Buffer[] = [];
  let length = 0;
  try {
    for await (const part of partsOf(path)) {
      parts.push(part);
      // A byte past the limit is enough for the parser to refuse the file.
      if ((length += part.length) > LIMITS.plantBytes) break;
    }
  } catch (error) {
    const causes = new Map([
      ["ENOENT", `there is no such ${noun}. Check the path.`],
      ["EISDIR", `this is a folder. Give the ${noun} inside it.`],
      ["EACCES", `the ${noun} may not be read. Check its permissions.`],
    ]);
    const cause = causes.get((error as NodeJS.ErrnoException).code ?? "") ?? messageOf(error);
    throw new UsageError(`${shownPath(path)}: ${cause}`);
  }
  return decode(Buffer.concat(parts));
}

/** Windows editors save UTF-16 with a byte order mark, and Windows-1252 with none. */
function decode(bytes: Buffer): string {
  if (bytes.length > LIMITS.plantBytes) return bytes.toString("latin1");
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}
