import { oneLine } from "../core/markup.js";
import { messageLog, type LoggedMessage } from "../io/notify/message-log.js";
import { sendTestMessage } from "../io/notify/test-message.js";
import { aligned } from "./layout.js";
import { openPlant } from "./open-plant.js";
import { timeText } from "./summary-text.js";
import { fail, printError, printResult, printWarning } from "./terminal.js";

export interface TestFlags {
  readonly alert?: string;
  readonly channel?: string;
}

export interface LogFlags {
  readonly archive: string;
  readonly json?: boolean;
}

export async function test(path: string, flags: TestFlags): Promise<void> {
  const plant = await openPlant(path);
  for (const { channel, target, error } of await sendTestMessage({ plant, ...flags })) {
    if (error === undefined) printResult(`${channel}: sent to ${target}.`);
    else fail(`${channel}: not sent to ${target}. ${error}`);
  }
}

export async function log({ archive, json }: LogFlags): Promise<void> {
  const messages = await messageLog(archive, printWarning);
  if (messages.length === 0) {
    return printError(
      'No message is on record. Only a live stream sends them, for alerts that have "notify".',
    );
  }
  if (json) return messages.forEach((message) => printResult(JSON.stringify(message)));
  const header = ["time (UTC)", "alert", "status", "channel", "to", "state", "tries", "note"];
  aligned([header, ...messages.map(cellsOf)]).forEach(printResult);
}

function cellsOf(message: LoggedMessage): string[] {
  const { ts, alert, status, channel, to, state, tries, snoozed_until: untilMs = 0 } = message;
  const isSnoozed = state === "waiting" && untilMs > Date.now();
  const note = isSnoozed ? `Snoozed until ${timeText(untilMs)}.` : (message.cause ?? "");
  return [timeText(ts), alert, status, channel, to, state, String(tries), note].map(oneLine);
}
