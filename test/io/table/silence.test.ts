import assert from "node:assert/strict";
import { once } from "node:events";
import { Socket, createServer, type AddressInfo } from "node:net";
import { mock } from "node:test";
import { HOUR_MS } from "../../../core/time.js";
import { parseAddress } from "../../../io/clickhouse/address.js";
import { ClickHouse } from "../../../io/clickhouse/warehouse.js";
import { tableOf } from "../../../io/table/tables.js";

describe("a ClickHouse server that goes silent", () => {
  const server = createServer((socket) => socket.resume());
  before(() => once(server.listen(0, "127.0.0.1"), "listening"));
  after(() => (mock.restoreAll(), server.close()));

  it("holds the making of a table for less than the hour that a commit may take", async () => {
    const waitsMs: number[] = [];
    // Each of the client's waits is over at once.
    mock.method(Socket.prototype, "setTimeout", (waitMs: number, onTimeout?: () => void) => {
      if (onTimeout) setImmediate(onTimeout);
      waitsMs.push(waitMs);
    });
    const uri = `clickhouse://127.0.0.1:${(server.address() as AddressInfo).port}/plant`;
    const warehouse = new ClickHouse(parseAddress(uri, "sink"));
    const creating = warehouse.create(tableOf("states"));
    await assert.rejects(creating, /does not answer/).finally(() => warehouse.close());
    assert.ok(Math.max(...waitsMs) < HOUR_MS, String(waitsMs));
  });
});
