import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, type AddressInfo, type Socket } from "node:net";
import { mock } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { SECOND_MS } from "../../core/time.js";
import { openMailer } from "../../io/notify/mail.js";

describe("a mail server", () => {
  const server = createServer();
  before(() => once(server.listen(0, "127.0.0.1"), "listening"));
  after(() => (mock.timers.reset(), server.close()));

  it("is heard though it greets after 45 seconds, as one that looks up our name may", async () => {
    const mailer = openMailer({
      MILLRACE_SMTP_URL: `smtp://127.0.0.1:${(server.address() as AddressInfo).port}`,
      MILLRACE_MAIL_FROM: "millrace@plant.example",
    });
    mock.timers.enable({ apis: ["setTimeout"] });
    const sending = mailer.send({ to: ["shift@plant.example"], subject: "a", text: "b" });
    const heard = assert.rejects(sending, /421 Busy/);
    const [socket] = (await once(server, "connection")) as [Socket];
    // By then the client has seen the connection too.
    for (let turn = 0; turn < 10; turn++) await nextTurn();
    mock.timers.tick(45 * SECOND_MS);
    socket
      .on("error", () => undefined)
      .end("421 Busy\r\n")
      .resume();
    await heard;
  });
});
