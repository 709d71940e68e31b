import assert from "node:assert/strict";
import { resolve } from "node:path";
import type { DeskTest } from "../../manual/desk.js";
import { PLANT_WITHOUT_MODEL, provideFiles } from "../../manual/files.js";
import { blockWith } from "../../manual/pages.js";
import { commandsOf } from "../../manual/script.js";
import { assertShows } from "../../manual/shown.js";
import { Receiver, TwilioStandIn } from "../../notify/receivers.js";
import { SECRET } from "../../notify/routed.js";
import { bucketOf, databaseOf, mailpitOf, receiverOf } from "./substitutions.js";

export function plantCases(it: DeskTest): void {
  it("sends a test of an alert by mail, text and Slack", async (desk) => {
    const mailpit = await mailpitOf(desk);
    const twilio = await receiverOf(desk, new TwilioStandIn());
    const hook = await receiverOf(desk, new Receiver());
    const secrets = { MES_TOKEN: SECRET, MILLRACE_SNOOZE_SECRET: SECRET };
    Object.assign(desk.environment, twilio.environment, secrets, {
      FLOOR_HOOK: hook.url,
      MES_URL: hook.url,
    });
    desk.write("plant.yaml", blockWith("docs/alerts.md", "channels:").text);
    await desk.follow(
      blockWith("docs/alerts.md", "millrace notify test"),
      blockWith("docs/commands.md", "millrace notify test"),
    );
    const counts = [await mailpit.mails(), twilio.texts, hook.requests].map(({ length }) => length);
    assert.deepEqual(counts, [4, 2, 2]);
  });

  it("loads the scoring config shown, and formulas from the table shown", async (desk) => {
    desk.write("plant.yaml", PLANT_WITHOUT_MODEL);
    const config = blockWith("docs/live-config.md", "output_metric_name").text;
    await (await bucketOf(desk)).put("models.json", config);
    const database = await databaseOf(desk);
    await database.query(blockWith("docs/live-config.md", "CREATE TABLE").text);
    await database.query("INSERT INTO calculated_metrics VALUES ('twice', '2 * speed')");
    const printed = await desk.follow(blockWith("docs/live-config.md", "millrace run"));
    for (const name of ["models", "formulas"]) {
      assertShows(printed, `config ${name}: loaded, 1 running, 0 skipped.`);
    }
  });

  it("exposes each figure that the conditions for an alert read", async (desk) => {
    const [run, curl] = commandsOf(blockWith("docs/operations.md", "--metrics 9464"));
    desk.write("models.json", "[]");
    await desk.type({ ...run, text: `${run.text} --models models.json` });
    const { printed } = (await desk.type(curl))!;
    const conditions = blockWith("docs/operations.md", "increase(").text.trimEnd().split("\n");
    for (const condition of conditions) {
      const [, name, label = ""] = /(millrace_\w+)(?:\{(.*)\})?/.exec(condition)!;
      assertShows(printed, label ? `${name}{…${label}} 0` : `# TYPE ${name} …`);
    }
    await desk.stopAll();
  });

  it("reads an archive with fastavro", async (desk) => {
    desk.install("python", `exec '${resolve(process.env.MILLRACE_PYTHON_BIN!, "python")}' "$@"`);
    desk.write("read.py", blockWith("docs/archive.md", "fastavro.reader").text);
    await provideFiles("archive", desk.path());
    assertShows(await desk.run("python read.py"), "speed 2024-03-03 00:00:00+00:00 150.0");
  });
}
