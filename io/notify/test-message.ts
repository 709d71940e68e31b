import { randomUUID } from "node:crypto";
import { firstFew } from "../../core/counted.js";
import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { channelsOf, recipientsOf } from "../../core/notify/routing.js";
import type { Recipient, Route } from "../../core/notify/routing.js";
import type { Plant } from "../../core/plant/plant.js";
import { didYouMean } from "../../core/suggest.js";
import { noticeOf } from "./notices.js";
import { SendError } from "./send-error.js";
import { faultsOfEnvironment, linkSecretOf, openTransport } from "./transports.js";

export interface TestMessageOptions {
  readonly plant: Plant;
  /** The message is this alert's, and goes to its channels. */
  readonly alert?: string;
  /** With an alert: in place of its channels. */
  readonly channel?: string;
  readonly environment?: NodeJS.ProcessEnv;
}

export interface TestResult extends Recipient {
  /** Absent if the service took the message. */
  readonly error?: string;
}

/** One try for each recipient, marked as a test. It heeds no snooze, and leaves no record. */
export async function sendTestMessage(options: TestMessageOptions): Promise<TestResult[]> {
  const { plant, alert, channel, environment = process.env } = options;
  const { routing, timezone } = plant;
  if (!routing) throw new UsageError("The plant has no channels. Add one under channels:.");
  const route = routeOf(options);
  const serveUrl = alert === undefined ? undefined : routing.serveUrl;
  const channels = channelsOf(routing, channel ? { ...route, channels: [channel] } : route);
  const faults = faultsOfEnvironment({ channels, serveUrl }, environment);
  if (faults.length > 0) throw new UsageError(faults.join("\n"));

  const ts = Date.now();
  const since = ts - (plant.alerts.find(({ name }) => name === alert)?.forMs ?? 0);
  const linkSecret = linkSecretOf({ serveUrl }, environment);
  const voice = { ...routing, timezone, linkSecret, origin: randomUUID() };
  const usual = noticeOf({ alert: route.alert, ts, status: "firing", since }, route, voice, ts);
  const words =
    alert === undefined
      ? { title: "Test message from Millrace", lines: ["This channel works. Nothing is firing."] }
      : { title: `[Test] ${usual.title}`, lines: ["Only a test. It would say:", ...usual.lines] };
  const notice = { ...usual, ...words, isTest: true };

  const recipients = recipientsOf(channels);
  const results = channels.map(async (one) => {
    const transport = openTransport(one, environment);
    const own: TestResult[] = [];
    for (const recipient of recipients.filter(({ channel }) => channel === one.name)) {
      try {
        await transport.send(notice, recipient.target, {});
        own.push(recipient);
      } catch (error) {
        if (!(error instanceof SendError)) throw error;
        own.push({ ...recipient, error: error.message });
      }
    }
    return own;
  });
  return (await Promise.all(results)).flat();
}

function routeOf({ plant, alert, channel }: TestMessageOptions): Route {
  const { channels = [], routes = [] } = plant.routing ?? {};
  const require = (what: string, name: string, all: readonly { name: string }[]): void => {
    const names = all.map((one) => one.name);
    if (names.includes(name)) return;
    const hint = didYouMean(name, names) || ` It has ${firstFew(names, 20) || "none"}.`;
    throw new UsageError(`The plant has no ${what} named ${quote(name)}.${hint}`);
  };
  if (channel !== undefined) require("channel", channel, channels);
  if (alert === undefined) {
    if (channel !== undefined) return { alert: "test", channels: [channel], watch: { when: "" } };
    throw new UsageError("Say what to test: give --alert NAME or --channel NAME.");
  }
  require("alert", alert, plant.alerts);
  const route = routes.find((one) => one.alert === alert);
  if (route) return route;
  throw new UsageError(`The alert ${quote(alert)} goes to nobody. Give it notify: [CHANNEL].`);
}
