import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { HOST } from "../services/ports.js";

export interface Received {
  readonly method: string;
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
  readonly atMs: number;
}

/** "drop" and "hang" take the request, and give no answer. */
export type Reaction =
  { status: number; body?: string | object; headers?: Record<string, string> } | "drop" | "hang";

/** What a plain webhook gets. */
export interface Hooked {
  readonly id: string;
  readonly alert: string;
  readonly status: string;
  readonly since: number;
  readonly snooze_url?: string;
  readonly [other: string]: unknown;
}

/** An HTTP server on loopback, which keeps what it is sent. */
export class Receiver {
  readonly requests: Received[] = [];
  /** Those of them that were answered with success. */
  readonly taken: Received[] = [];
  react: (request: Received) => Reaction = () => ({ status: 200 });
  port = 0;
  private readonly server = createServer((request, response) => {
    const { method = "", url = "", headers } = request;
    const answer = (body: string): void => {
      const received = { method, url: new URL(url, this.url), headers, body, atMs: Date.now() };
      this.requests.push(received);
      const reaction = this.react(received);
      if (reaction === "drop") response.destroy();
      if (typeof reaction === "string") return;
      if (reaction.status < 300) this.taken.push(received);
      const { status, body: reply = "" } = reaction;
      response.writeHead(status, reaction.headers);
      response.end(typeof reply === "string" ? reply : JSON.stringify(reply));
    };
    text(request).then(answer, () => undefined);
  });

  get url(): string {
    return `http://${HOST}:${this.port}`;
  }

  /** After a stop, on the same port. */
  async start(): Promise<this> {
    await once(this.server.listen(this.port, HOST), "listening");
    this.port = (this.server.address() as AddressInfo).port;
    return this;
  }

  async stop(): Promise<void> {
    const closed = once(this.server.close(), "close");
    this.server.closeAllConnections();
    await closed;
  }

  /** The next requests get these, and later ones what they would have got. */
  script(...reactions: Reaction[]): void {
    const usual = this.react;
    this.react = (request) => reactions.shift() ?? usual(request);
  }

  hooked(requests = this.taken): Hooked[] {
    return requests.map(({ body }) => JSON.parse(body) as Hooked);
  }

  /** As in "stop firing". */
  told(requests = this.taken): string[] {
    return this.hooked(requests).map(({ alert, status }) => `${alert} ${status}`);
  }
}

const ACCOUNT = `AC${"0123456789abcdef".repeat(2)}`;
export const TWILIO_TOKEN = "twilio-auth-token";

/** Stands in for Twilio's Message resource, of which there is no emulator: create, and list. */
export class TwilioStandIn extends Receiver {
  readonly texts: { to: string; from: string; body: string; date_created: string }[] = [];
  /** For the next messages that it creates: what happens in place of the answer. */
  readonly mishaps: Reaction[] = [];
  /** Numbers that have answered STOP. */
  readonly unsubscribed = new Set<string>();

  get environment(): Record<string, string> {
    return {
      MILLRACE_TWILIO_URL: this.url,
      MILLRACE_TWILIO_ACCOUNT_SID: ACCOUNT,
      MILLRACE_TWILIO_AUTH_TOKEN: TWILIO_TOKEN,
      MILLRACE_TWILIO_FROM: "+12025550100",
    };
  }

  override react = ({ method, url, headers, body }: Received): Reaction => {
    const error = (status: number, code: number, message: string): Reaction => ({
      status,
      body: { code, message, status },
    });
    if (headers.authorization !== `Basic ${btoa(`${ACCOUNT}:${TWILIO_TOKEN}`)}`) {
      return error(401, 20003, "Authenticate");
    }
    if (url.pathname !== `/2010-04-01/Accounts/${ACCOUNT}/Messages.json`) {
      return error(404, 20404, "Not found");
    }
    if (method === "GET") {
      const messages = this.texts.filter(({ to }) => to === url.searchParams.get("To"));
      return { status: 200, body: { messages: messages.reverse() } };
    }
    const isForm = headers["content-type"] === "application/x-www-form-urlencoded";
    const form = new URLSearchParams(isForm ? body : "");
    const [to, text] = [form.get("To") ?? "", form.get("Body") ?? ""];
    const from =
      form.get("From")?.match(/^(\+\d+|[\w &+-]{1,11})$/)?.[0] ?? form.get("MessagingServiceSid");
    if (!/^\+\d+$/.test(to)) return error(400, 21211, "Invalid 'To' Phone Number");
    if (!from) return error(400, 21603, "A 'From' or 'MessagingServiceSid' is required");
    if (text.length > 1600) return error(400, 21617, "The body exceeds 1600 characters");
    if (this.unsubscribed.has(to)) return error(400, 21610, "Unsubscribed recipient");
    const created = new Date().toUTCString().replace("GMT", "+0000");
    this.texts.push({ to, from, body: text, date_created: created });
    return this.mishaps.shift() ?? { status: 201, body: this.texts.at(-1) };
  };
}

/** Call it in a `describe`. Each of its tests then has a new one. */
export function eachWith<Kind extends Receiver>(make: () => Kind): () => Kind {
  let receiver: Kind;
  beforeEach(async () => void (receiver = await make().start()));
  afterEach(() => receiver.stop());
  return () => receiver;
}
