import assert from "node:assert/strict";
import { sendTestMessage } from "../../io/notify/test-message.js";
import { faultsOfEnvironment } from "../../io/notify/transports.js";
import { Receiver, TWILIO_TOKEN, TwilioStandIn, eachWith } from "./receivers.js";
import { ODD_NAME, SECRET, routedPlant } from "./routed.js";

const LINKED = { delivery: { serve_url: "https://mill.example" } };

describe("each channel's form", () => {
  const hook = eachWith(() => new Receiver());
  const twilio = eachWith(() => new TwilioStandIn());
  const environmentWith = (more = {}) => ({
    ...twilio().environment,
    HOOK: `${hook().url}/services/s3cret-path?key=s3cret%2Bkey`,
    TOKEN: "s3cret-token\n",
    MILLRACE_SNOOZE_SECRET: SECRET,
    ...more,
  });
  const send = async (channel: object, alert = "stop", more = {}) => {
    const plant = routedPlant({ c: channel }, [alert], LINKED);
    const results = await sendTestMessage({ plant, alert, environment: environmentWith(more) });
    return results.map(({ error }) => error);
  };

  it("is plain JSON for a webhook, with an idempotency key and a token", async () => {
    assert.deepEqual(await send({ webhook: "HOOK", token: "TOKEN" }, ODD_NAME), [undefined]);
    const [{ headers, url }] = hook().requests;
    const [body] = hook().hooked();
    assert.deepEqual(
      [headers["content-type"], headers.authorization, headers["idempotency-key"], url.search],
      ["application/json", "Bearer s3cret-token", body.id, "?key=s3cret%2Bkey"],
    );
    const keys = "format_version id alert ts status since title text snooze_url test";
    assert.equal(Object.keys(body).join(" "), keys);
    assert.deepEqual([body.alert, body.test], [ODD_NAME, true]);
    assert.match(body.snooze_url!, /^https:\/\/mill\.example\/snooze\/[\w.-]+$/);
  });

  it("keeps names out of Slack's markup, and asks for no preview", async () => {
    await send({ slack: "HOOK" }, ODD_NAME);
    const body = JSON.parse(hook().requests[0].body) as {
      text: string;
      blocks: { text: { type: string; text: string } }[];
    };
    const parts = body.blocks.map(({ text }) => text);
    const link = parts.pop()!;
    assert.equal(
      parts[0].text,
      "[Test] Firing: &lt;img src=x onerror=alert(1)&gt; Bcc: x@y.example &lt;!channel&gt; " +
        '*é* &amp; "a/../b?c#',
    );
    assert.ok(parts.every(({ type }) => type === "plain_text"));
    assert.match(link.text, /^<https:\/\/mill\.example\/snooze\/[\w.-]+\|Snooze this alert>$/);
    assert.doesNotMatch(body.text, /[<>]/);
    assert.deepEqual(body, { ...body, mrkdwn: false, unfurl_links: false });
  });

  it("is a form for each number at Twilio, whose refusal of one spares the rest", async () => {
    twilio().unsubscribed.add("+12025550141");
    const errors = await send({ sms: ["+12025550141", "+12025550142"] }, "a&Body=b");
    assert.deepEqual(errors, ["Twilio answered 400 (21610: Unsubscribed recipient).", undefined]);
    const [{ to, from, body }] = twilio().texts;
    assert.deepEqual([to, from], ["+12025550142", "+12025550100"]);
    assert.match(body, /^\[Test\] Firing: a&Body=b\n[^]*\nSnooze: https:\S+$/);
  });

  it("comes from a sender's name with the signs that Twilio allows", async () => {
    const MILLRACE_TWILIO_FROM = "A&B-1_2+ C";
    await send({ sms: ["+12025550142"] }, "stop", { MILLRACE_TWILIO_FROM });
    assert.equal(twilio().texts[0].from, MILLRACE_TWILIO_FROM);
  });

  it("fits the longest text message to Twilio's limit, and keeps its link whole", async () => {
    const [name, from] = ["車".repeat(256), `MG${"a".repeat(32)}`];
    const alerts = [{ name, when: "x < 5", notify: ["c"], message: "m".repeat(500) }];
    const plant = routedPlant({ c: { sms: ["+12025550142"] } }, [], { ...LINKED, alerts });
    const environment = environmentWith({ MILLRACE_TWILIO_FROM: from });
    await sendTestMessage({ plant, alert: name, environment });
    const [text] = twilio().texts;
    assert.deepEqual([text.body.length, text.from], [1600, from]);
    assert.match(text.body, /…\nSnooze: \S+\.[0-9a-f]{32}$/);
  });

  it("shows no secret that a service repeats, and follows no redirect", async () => {
    hook().react = ({ url, headers }) => ({
      status: 307,
      headers: { Location: "/elsewhere" },
      body: `${url.href} ${url.searchParams.get("key")} ${headers.authorization}`,
    });
    assert.deepEqual(await send({ webhook: "HOOK", token: "TOKEN" }), [
      "The webhook answered 307 (… … Bearer …). Check HOOK and TOKEN.",
    ]);
    assert.equal(hook().requests.length, 1);
    twilio().script({ status: 401, body: { code: 20003, message: `Not ${TWILIO_TOKEN}` } });
    assert.match((await send({ sms: ["+12025550142"] }))[0]!, /401 \(20003: Not …\)\. Check MILL/);
  });

  it("names no part of a URL that cannot be reached", async () => {
    await hook().stop();
    assert.deepEqual(await send({ slack: "HOOK" }), ["Slack cannot be reached (ECONNREFUSED)."]);
    await hook().start();
  });

  it("names an unset variable only if it cannot be a secret that was pasted in its place", () => {
    const faultsOf = (channel: object, more = {}) =>
      faultsOfEnvironment(routedPlant({ c: channel }, ["stop"]).routing!, environmentWith(more));
    const pasted = "TK_9F3A7C1B22";
    for (const [key, others] of [
      ["slack", {}],
      ["webhook", {}],
      ["token", { webhook: "HOOK" }],
    ] as const) {
      const [fault] = faultsOf({ ...others, [key]: pasted });
      assert.ok(fault.includes(`the variable that "${key}" names is not set`), fault);
      assert.ok(!fault.includes(pasted), fault);
      assert.match(faultsOf({ ...others, [key]: "LINE_2" })[0], /LINE_2 is not set/);
      const [ofOneThatIsSet] = faultsOf({ ...others, [key]: pasted }, { [pasted]: "a b" });
      assert.match(ofOneThatIsSet, /TK_9F3A7C1B22 is malformed/);
    }
  });

  for (const [variables, fault] of [
    [{ HOOK: "" }, /^channel "web": HOOK is not set/],
    [{ HOOK: "s3cret" }, /HOOK is malformed/],
    [{ HOOK: "ftp://s3cret" }, /HOOK is malformed/],
    [{ HOOK: "http://mes.example/s3cret" }, /would cross the network in clear/],
    [{ TOKEN: "s3cret\r\nX: y" }, /TOKEN is malformed/],
    [{ MILLRACE_TWILIO_ACCOUNT_SID: "../s3cret" }, /^channel "text": \w+_SID is malformed/],
    [{ MILLRACE_TWILIO_URL: "http://s3cret.example" }, /MILLRACE_TWILIO_URL is malformed/],
    [{ MILLRACE_SNOOZE_SECRET: "s3cret" }, /^serve_url: \w+ must be at least 32 characters/],
  ] as const) {
    it(`finds the fault in ${JSON.stringify(variables)}, and does not show the value`, () => {
      const channels = { web: { webhook: "HOOK", token: "TOKEN" }, text: { sms: ["+1202555014"] } };
      const { routing } = routedPlant(channels, ["stop"], LINKED);
      const faults = faultsOfEnvironment(routing!, environmentWith(variables));
      assert.equal(faults.length, 1);
      assert.match(faults[0], fault);
      assert.doesNotMatch(faults[0], /s3cret/);
    });
  }
});
