import { once } from "node:events";
import { createServer, request, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { HOST } from "./ports.js";

const WRITES = /(?:^|"query":")(?:INSERT INTO|MERGE INTO|DELETE FROM|CREATE) /;

/** An error that is final, as BigQuery's client and ClickHouse's each read it. */
const REFUSAL = JSON.stringify({
  error: { code: 400, message: "Code: 49. DB::Exception: injected. (LOGICAL_ERROR) " },
});

const ID_IN_USE =
  "Code: 216. DB::Exception: Query is already running. (QUERY_WITH_SAME_ID_IS_ALREADY_RUNNING) ";

/**
 * "lost" is a statement that the server has carried out, and whose answer is an error. "adrift" is
 * one whose connection breaks while it runs on, until `land`. As by ClickHouse, another with its
 * query id is refused meanwhile, and then it lands.
 */
export type Verdict = "pass" | "refuse" | "lost" | "adrift";

export interface StatementFaults {
  readonly port: number;
  /** Decides the fate of each statement that writes. */
  judge: (statement: string) => Verdict | Promise<Verdict>;
  land(): Promise<void>;
  close(): Promise<void>;
}

/** An HTTP proxy in front of a warehouse. */
export async function startStatementFaults(serverPort: number): Promise<StatementFaults> {
  let adrift: { id: string | null; carryOut: () => Promise<unknown> } | undefined;
  const server = createServer((incoming, response) => {
    void (async () => {
      const { method, url: path, headers } = incoming;
      const body = await buffer(incoming);
      const verdict = WRITES.test(String(body)) ? await faults.judge(String(body)) : "pass";
      const carryOut = async () => {
        const sent = request({ host: HOST, port: serverPort, method, path, headers }).end(body);
        const [answer] = (await once(sent, "response")) as [IncomingMessage];
        return { answer, content: await buffer(answer) };
      };
      const id = new URL(path!, `http://${HOST}`).searchParams.get("query_id");
      if (verdict === "adrift") {
        adrift = { id, carryOut };
        return incoming.socket.destroy();
      }
      if (verdict === "pass" && adrift?.id === id) {
        await faults.land();
        return response.writeHead(500).end(ID_IN_USE);
      }
      if (verdict !== "refuse") {
        const { answer, content } = await carryOut();
        if (verdict === "pass")
          return response.writeHead(answer.statusCode!, answer.headers).end(content);
      }
      return response.writeHead(400, { "content-type": "application/json" }).end(REFUSAL);
    })();
  });
  await once(server.listen(0, HOST), "listening");
  const faults: StatementFaults = {
    port: (server.address() as AddressInfo).port,
    judge: () => "pass",
    async land() {
      await adrift?.carryOut();
      adrift = undefined;
    },
    async close() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
  return faults;
}
