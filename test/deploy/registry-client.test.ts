import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import * as z from "zod/mini";
import { SECOND_MS } from "../../core/time.js";
import { RegistryClient, RegistryRefusal } from "../../io/registry/client.js";

describe("a registry behind a gateway, which a stand-in plays", () => {
  let statusNow: () => number;
  const server = createServer((_request, response) => {
    const status = statusNow();
    response.writeHead(status, status === 429 ? { "retry-after": "1" } : {}).end("{}");
  });
  before(() => once(server.listen(0, "127.0.0.1"), "listening"));
  after(() => server.close().closeAllConnections());

  function get(): Promise<object> {
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    return new RegistryClient({ url, secrets: [] }).get("a", {}, z.object({}));
  }

  it("is asked again after 408 and 500, as by MLflow's own client", async () => {
    const statuses = [408, 500];
    statusNow = () => statuses.shift() ?? 200;
    assert.deepEqual(await get(), {});
  });

  it("is not taken to be down for a 500 that lasts, which may be one model's", async () => {
    statusNow = () => 500;
    await assert.rejects(get(), RegistryRefusal);
  });

  it("is left alone for as long as Retry-After asks", async () => {
    let openMs: number | undefined;
    statusNow = () => (performance.now() >= (openMs ??= performance.now() + SECOND_MS) ? 200 : 429);
    assert.deepEqual(await get(), {});
  });
});
