import assert from "node:assert/strict";
import { blockWith } from "../manual/pages.js";
import { DuckDBInstance } from "@duckdb/node-api";
import { checkExperiment, groupOf, parseGroups } from "../../core/records/groups.js";

describe("experiment groups", () => {
  const ids = Array.from({ length: 20_000 }, (_, id) => String(id));
  const groupsOf = (shares: string, salt: string, keys = ids) => {
    const experiment = { salt, groups: parseGroups(shares) };
    checkExperiment(experiment);
    return keys.map((key) => groupOf(experiment, [key]));
  };
  const assertShare = (isIn: readonly boolean[], share: number) => {
    const deviation = Math.sqrt(isIn.length * share * (1 - share));
    const count = isIn.filter(Boolean).length;
    assert.ok(Math.abs(count - share * isIn.length) <= 4 * deviation, `${count} for ${share}`);
  };

  it("have their shares, even of keys that count up", () => {
    const groups = groupsOf("a=0.25,none=0,b=9.75,c=90", "spring");
    for (const [name, share] of Object.entries({ a: 0.0025, none: 0, b: 0.0975, c: 0.9 })) {
      assertShare(
        groups.map((group) => group === name),
        share,
      );
    }
  });

  it("are independent under two salts, and a first group that grows keeps its keys", () => {
    const first = groupsOf("a=10,b=90", "1");
    const [other, grown] = [groupsOf("a=50,b=50", "2"), groupsOf("a=20,b=80", "1")];
    assertShare(
      first.map((group, at) => group + other[at] === "aa"),
      0.05,
    );
    assert.ok(first.every((group, at) => group === "b" || grown[at] === "a"));
  });

  it("are those of the manual's SQL for DuckDB", async () => {
    const sql = blockWith("docs/scoring-tables.md", "-- DuckDB").text;
    const database = await (await DuckDBInstance.create()).connect();
    await database.run(
      "CREATE TABLE coils AS SELECT (9007199254740000 + range)::VARCHAR AS id FROM range(2000) " +
        "UNION ALL SELECT 'Süd 线 ' || range FROM range(500)",
    );
    const rows = (await database.runAndReadAll(sql)).getRows() as string[][];
    assert.equal(rows.length, 2500);
    assert.deepEqual(
      groupsOf(
        "control=10,treatment=90",
        "spring",
        rows.map(([id]) => id),
      ),
      rows.map(([, group]) => group),
    );
  });

  it("refuse shares that are malformed or do not add up", () => {
    assert.throws(() => groupsOf("a=10,b", "s"), /"b" is not NAME=PERCENT/);
    assert.throws(() => groupsOf("a=0.1,b=0.9", "s"), /add up to 1\./);
    assert.throws(() => groupsOf("a=50,a=50", "s"), /"a" is given twice/);
    assert.throws(() => groupsOf("a=33.333,b=66.667", "s"), /at most two decimals/);
    assert.throws(() => groupsOf("a=100", ""), /needs --salt/);
  });
});
