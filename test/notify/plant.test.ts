import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { parsePlant } from "../../core/plant/parse.js";
import { versionOf } from "../../io/archive/history.js";
import { refusalOf } from "../core/plant-refusal.js";

const ALERT = "alerts: [{ name: a, when: x < 5, notify: [c] }]\n";

describe("a plant's channels and routes", () => {
  it("are read with their defaults, and numbers as they are written", () => {
    const { plant, warnings } = parsePlant(`
channels:
  phones: { sms: [+12025550143, "+44 20 7946-0000"] }
  mes: { webhook: MES_URL, token: MES_TOKEN }
states: [{ name: line, rules: [{ state: down, when: x < 5 }], otherwise: up }]
alerts:
  - { name: stop, detector: line, state: down, notify: [mes, phones, mes], message: Call us. }
  - { name: quiet, when: x > 9 }
delivery: { serve_url: "https://mill.example/floor/" }`);
    assert.deepEqual(warnings, []);
    assert.deepEqual(plant.routing, {
      channels: [
        { name: "phones", kind: "sms", targets: ["+12025550143", "+442079460000"] },
        { name: "mes", kind: "webhook", targets: ["MES_URL"], tokenVariable: "MES_TOKEN" },
      ],
      routes: [
        {
          alert: "stop",
          channels: ["mes", "phones"],
          watch: { detector: "line", state: "down" },
          message: "Call us.",
        },
      ],
      serveUrl: "https://mill.example/floor",
      linkLifeMs: 86_400_000,
      tooOldMs: 900_000,
    });
  });

  for (const [text, message] of [
    ["channels: { cc: { slack: A } }", /1:43: no channel is named "c"/],
    ["channels: { c: {} }", /needs one of email, sms, slack, webhook/],
    ["channels: { c: { mail: [a@b] } }", /unknown key "mail". Did you mean "email"/],
    ["channels: { c: { email: [a@b], sms: [+12025550143] } }", /a channel is of one kind/],
    ["channels: { c: { email: a@b } }", /expected a list/],
    ["channels: { c: { email: [] } }", /at least one recipient/],
    ['channels: { c: { email: ["a@b, c@d"] } }', /2:26: this is no mail address/],
    ['channels: { c: { email: ["a@b\\r\\nBcc: c"] } }', /no mail address/],
    ["channels: { c: { sms: [2025550143] } }", /starts with \+ and its country code/],
    ["channels: { c: { sms: [+44 (0)20 7946 0000] } }", /Leave it out/],
    ["channels: { c: { slack: A, token: B } }", /takes no "token"/],
    ["channels: { c: { slack: A } }\ndelivery: { serve_url: mill.example }", /give an address/],
    ["channels: { c: { slack: A } }\ndelivery: { serve_url: 'http://a/?b' }", /give an address/],
    ["channels: { c: { slack: A } }\ndelivery: { serve_url: 'http://a/b|c' }", /give an address/],
    [`channels: { c: { email: [${"a@b, ".repeat(101)}] } }`, /at most 100 recipients/],
  ] as const) {
    it(`refuse ${text.slice(0, 80).replace("\n", " ")}`, () => {
      assert.match(refusalOf(ALERT + text), message);
    });
  }

  for (const channel of [
    "{ slack: 'https://hooks.example/s3cret' }",
    "{ webhook: A, token: s3cret }",
    "{ url: 'https://hooks.example/s3cret' }",
    "{ email: 'https://hooks.example/s3cret' }",
    "https://hooks.example/s3cret",
    "\n    - https://hooks.example/s3cret",
  ]) {
    it(`do not repeat the secret in ${channel.trim()}`, () => {
      const refusal = refusalOf(`${ALERT}channels:\n  c: ${channel}`);
      assert.match(refusal, /^plant\.yaml:[34]:/);
      assert.doesNotMatch(refusal, /s3cret|hooks\.example/);
    });
  }

  it("keep a secret out of a syntax error, and out of an error anywhere else", () => {
    const url = `https://hooks.example/${"s3cret".repeat(20)}`;
    const slips = [
      ...[`{ slack: ${url}`, `{ slack: "${url} }`, `slack: ${url}`, `{ slack: 'A' ${url} }`].map(
        (channel) => `channels:\n  c: ${channel}`,
      ),
      ...["@a, s3cret", "*s3cret", "|s3cret", "'a's3cret", "s3cret"].map(
        (password) => `delivery:\n  smtp_password: ${password}`,
      ),
      "delivery:\n  too_old: 1m\n  password s3cret\n  link_life: 1d",
      "max_age: 1m\nexport MILLRACE_SMTP_PASSWORD=s3cret",
      "smtp: smtp://me:s3cret@mail.example",
      `chanels: { c: { slack: "${url}" } }`,
      `alerts: [{ name: a, when: x, notify: ["${url}"] }]`,
    ];
    for (const slip of slips) {
      assert.match(refusalOf(slip), /^plant\.yaml:\d+:\d+: .*\n.*\*{6}/, slip);
      assert.doesNotMatch(refusalOf(slip), /s3cret|hooks\.example/, slip);
    }
    const harmless = "channels: { slack: { webhook: MES_URL, token: MES_TOKEN }";
    assert.ok(refusalOf(harmless).includes(harmless));
  });

  it("keep out a secret that is in capitals, or on a line after its key", () => {
    const slips = [
      ...["SWORDFISH", "SWORDFISH_2", '"SWORDFISH"'].map((one) => `smtp_password: ${one}`),
      "max_age: 1m\nexport MILLRACE_SMTP_PASSWORD=SWORDFISH",
      "delivery:\n  password: first\n    second # note\n    swordfish",
      "channels: { c: { slack: A, token: SWORDFISH } }",
      ...["@swordfish", "*swordfish", "'a'swordfish", "swordfish: a: b"].map(
        (one) => `delivery:\n  password:\n    # Ask Kim.\n\n    ${one}`,
      ),
      "delivery:\n  password:\nswordfish\nmax_age: 1m",
      "delivery:\n  password: |\n      first\n    swordfish",
      "channels:\n  c:\n    token:\n      @swordfish",
      '{ "delivery": { "api_key":\n"swordfish" "a" } }',
    ];
    const shown = slips.filter((slip) => /swordfish/i.test(refusalOf(slip)));
    assert.deepEqual(shown, []);
    for (const [above, line] of [
      ["metrics:\n  token:", "    unit: [m]"],
      ["channels:\n  c:\n    email:", "      - nobody"],
      ["alerts:\n  - password: a", "    colour: red"],
      ["metrics:\n  password:", "max_age: soon"],
    ]) {
      assert.ok(refusalOf(`${above}\n${line}`).includes(line.trim()), line);
    }
  });

  it("keep out a token that could be a variable's name, unless it reads as words", () => {
    const layouts = (name: string) => [
      `channels: { c: { webhook: A, token: ${name}, colour: red } }`,
      `channels: { c: { webhook: ${name}, colour: red } }`,
      `channels: { c: { webhook: A, token: ${name} }`,
      `channels:\n  c:\n    slack: A\n    token: ${name}`,
    ];
    for (const name of ["ABC_DEF123", "TK_9F3A7C", "KEY_20240325"]) {
      for (const text of layouts(name)) assert.ok(!refusalOf(text).includes(name), text);
    }
    for (const name of ["MES_TOKEN", "LINE_2_HOOK", "MES2_OAUTH2"]) {
      for (const text of layouts(name)) assert.ok(refusalOf(text).includes(name), text);
    }
  });

  it("warn of a channel, and of a message, that nothing uses", () => {
    const text = "channels: { c: { slack: A } }\nalerts: [{ name: a, when: x, message: Run. }]";
    const [channel, message] = parsePlant(text).warnings;
    assert.match(channel, /1:13: no alert goes to "c"/);
    assert.match(message, /nobody gets this message/);
  });

  it("are no part of the rules' version, so no address reaches its history", async () => {
    const routed = await versionOf(parsePlant(`${ALERT}channels: { c: { email: [a@b] } }`).plant);
    const bare = await versionOf(parsePlant("alerts: [{ name: a, when: x < 5 }]").plant);
    assert.deepEqual(routed, bare);
  });

  it("are valid as the manual shows them", () => {
    const [, example] = /```yaml\n([^]*?)```/.exec(readFileSync("docs/alerts.md", "utf8"))!;
    const { plant, warnings } = parsePlant(example);
    assert.deepEqual([warnings, plant.routing?.channels.length], [[], 4]);
  });
});
