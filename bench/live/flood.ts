// A live job whose broker always has a full bundle waiting:
// FILE PLANT SINK ARCHIVE READINGS_PER_BUNDLE
import { open } from "node:fs/promises";
import type { Delivery, Message } from "../../io/feed.js";
import { registerMode } from "../../io/modes.js";
import { loadPlant } from "../../pipelines/load-plant.js";
import { runStream } from "../../pipelines/run-stream.js";

const MESSAGE_BYTES = 64 * 1024;
const LINE_BYTES = 66;
const LF = 10;

async function main(
  file: string,
  plantFile: string,
  sink: string,
  archive: string,
  size: string,
): Promise<void> {
  const { plant } = await loadPlant(plantFile);
  const input = await open(file);
  const stopping = new AbortController();
  let position = 0;
  let clockMs = -Infinity;

  async function take(): Promise<Delivery> {
    const buffer = Buffer.allocUnsafe(Number(size) * LINE_BYTES);
    const { bytesRead } = await input.read(buffer, 0, buffer.length, position);
    const lines = buffer.subarray(0, buffer.subarray(0, bytesRead).lastIndexOf(LF) + 1);
    position += lines.length;
    const messages: Message[] = [];
    for (let from = 0, to; from < lines.length; from = to) {
      to = lines.indexOf(LF, Math.min(from + MESSAGE_BYTES, lines.length - 1)) + 1;
      messages.push({ body: lines.subarray(from, to), source: "flood" });
    }
    if (lines.length > 0) {
      const last = lines.toString("utf8", lines.lastIndexOf(LF, -2) + 1);
      clockMs = (JSON.parse(last) as { ts: number }).ts;
    } else {
      // Lets the last windows close.
      clockMs += 10 * plant.maxAgeMs + plant.latenessMs;
      stopping.abort();
    }
    return { messages, completeUntilMs: clockMs, acknowledge: () => Promise.resolve() };
  }

  const feed = { take, close: () => input.close() };
  const mode = {
    nameOf: String,
    check: () => Promise.resolve(),
    open: () => Promise.resolve(feed),
  };
  registerMode("flood", { example: "flood://", feed: () => Promise.resolve(mode) });
  await runStream({
    plant,
    sources: ["flood://"],
    sinks: [sink],
    archive,
    signal: stopping.signal,
  });
}

void main(...(process.argv.slice(2) as Parameters<typeof main>));
