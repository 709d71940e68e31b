import { dispatchOf } from "../../core/notify/dispatch.js";
import { parsePlant } from "../../core/plant/parse.js";
import { noticeOf } from "../../io/notify/notices.js";
import { openTwilio } from "../../io/notify/twilio.js";
import { openWebhook } from "../../io/notify/webhook.js";
import { eachWith, Receiver, TwilioStandIn } from "../notify/receivers.js";
import { SECRET } from "../notify/routed.js";
import { ORIGIN_MS } from "../reference/notation.js";
import { blockWith } from "./pages.js";
import { assertShows } from "./shown.js";

describe("the manual's messages of an alert", () => {
  const twilio = eachWith(() => new TwilioStandIn());
  const hook = eachWith(() => new Receiver());

  function firing(alert: string, afterMs: number, channelName: string) {
    const { plant } = parsePlant(blockWith("docs/alerts.md", "channels:").text);
    const dispatch = dispatchOf(plant, "archive", 0)!;
    const row = { alert, ts: ORIGIN_MS + afterMs, status: "firing", since: ORIGIN_MS } as const;
    const route = dispatch.routes.find((one) => one.alert === alert)!;
    const notice = noticeOf(row, route, { ...dispatch, origin: "", linkSecret: SECRET }, row.ts);
    const channel = dispatch.channels.find(({ name }) => name === channelName)!;
    const attempt = { signal: AbortSignal.timeout(30_000) };
    return { notice, channel, attempt };
  }

  it("are the text that a phone gets", async () => {
    const { notice, channel, attempt } = firing("long_stop", 15 * 60_000, "on_call");
    await openTwilio(twilio().environment).send(notice, channel.targets[0], attempt);
    assertShows(twilio().texts[0].body, blockWith("docs/alerts.md", "Firing: long_stop").text);
  });

  it("are the JSON that a webhook gets", async () => {
    const { notice, channel, attempt } = firing("too_hot", 0, "mes");
    await openWebhook(channel, { MES_URL: hook().url, MES_TOKEN: SECRET }).send(
      notice,
      "",
      attempt,
    );
    const { text } = blockWith("docs/alerts.md", "format_version");
    assertShows(hook().requests[0].body, JSON.stringify({ ...JSON.parse(text), id: "…" }));
  });
});
