import assert from "node:assert/strict";
import { BlockList } from "node:net";
import { isLoopback } from "../../core/loopback.js";

describe("loopback", () => {
  it("holds the addresses that Node puts in 127.0.0.0/8 or at ::1", () => {
    const list = new BlockList();
    list.addSubnet("127.0.0.0", 8);
    list.addAddress("::1", "ipv6");
    const v4 = ["127.0.0.1", "127.255.10.200", "126.0.0.1", "128.0.0.1", "12.7.0.1", "0.0.0.0"];
    const v6 = ["::1", "0:0:0:0:0:0:0:1", "::", "::2", "1::1", "::ffff:7f0:1", "::FFFF:7F00:1"];
    for (const address of [...v4, ...v6, ...v4.map((one) => `::ffff:${one}`)]) {
      const isV6 = address.includes(":");
      const expected = list.check(address, isV6 ? "ipv6" : "ipv4");
      assert.equal(isLoopback(address), expected, address);
      if (isV6) assert.equal(isLoopback(`[${address}]`), expected, address);
    }
  });

  it("holds no name but localhost", () => {
    const names = ["a.localhost", "localhost.example", "127.example", "127.1", "127.0.0.256", ":"];
    assert.deepEqual(["LocalHost", ...names].filter(isLoopback), ["LocalHost"]);
  });
});
