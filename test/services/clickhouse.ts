import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ROW_SCHEMAS } from "../../coders/avro-schemas.js";
import { parseLines } from "../cli/command.js";
import { HOST, freePorts } from "./ports.js";
import { installed, startServer } from "./server-process.js";
import { TIME_FIELDS, type Cells, type Place, type WarehouseServer } from "./warehouse.js";

const PASSWORD = "not-for-logs";
const TYPES = { text: "String", time: "DateTime64(3)", integer: "Int64", double: "Float64" };

export interface ClickHouse extends WarehouseServer {
  /** Ends the process with SIGKILL. */
  kill(): Promise<void>;
  /** After `kill`: starts another, on the same port and data. */
  restart(): Promise<void>;
}

/** ClickHouse's engine on loopback. With `tls`, its certificate and key, it serves no `place`. */
export async function startClickHouse(tls: readonly string[] = []): Promise<ClickHouse> {
  const folder = mkdtempSync(join(tmpdir(), "millrace-clickhouse-"));
  const [port] = await freePorts(1);
  const launch = () =>
    startServer(
      installed("clickhouse", "bin/python"),
      ["test/services/clickhouse_http.py", folder, String(port), PASSWORD, ...tls],
      (log) => log.includes("listening"),
    );
  let server = await launch();
  const ask = async (body: string): Promise<string> => {
    const headers = { "X-ClickHouse-User": "default", "X-ClickHouse-Key": PASSWORD };
    const answer = await fetch(`http://${HOST}:${port}`, { method: "POST", headers, body });
    const text = await answer.text();
    assert.ok(answer.ok, text);
    return text;
  };
  const select = async (query: string) =>
    parseLines<Cells>(await ask(`${query} FORMAT JSONEachRow`));

  let places = 0;
  const place = async (): Promise<Place> => {
    const name = `plant_${++places}`;
    await ask(`CREATE DATABASE ${name}`);
    const path = (table: string) => `${name}.\`${table}\``;
    const via = (other: number) => ({
      uri: `clickhouse://${HOST}:${other}/${name}`,
      environment: {},
    });
    return {
      uri: `clickhouse://${HOST}:${port}/${name}`,
      via,
      statementsVia: via,
      path,
      execute: async (statement) => void (await ask(statement)),
      async load(table, types, rows) {
        const columns = Object.entries(types);
        const list = columns.map(([column, type]) => `\`${column}\` Nullable(${TYPES[type]})`);
        const all = columns.map(([column]) => `\`${column}\``).join(", ");
        const layout = `PARTITION BY sipHash64(toString(tuple(${all}))) % 3 ORDER BY ()`;
        await ask(`CREATE TABLE ${path(table)} (${list.join(", ")}) ENGINE = MergeTree ${layout}`);
        const lines = rows.map((row) => {
          const cells = columns.map(([column, type]) => {
            const cell = row[column];
            return type === "time" && cell !== null ? (Number(cell) / 1000).toFixed(3) : cell;
          });
          return JSON.stringify(cells);
        });
        if (rows.length === 0) return;
        await ask(`INSERT INTO ${path(table)} FORMAT JSONCompactEachRow ${lines.join("\n")}`);
      },
      tables: async () => (await select(`SHOW TABLES FROM ${name}`)).map((row) => String(row.name)),
      rows(kind) {
        const cells = ROW_SCHEMAS[kind].fields.map(({ name: field }) =>
          TIME_FIELDS.includes(field)
            ? `toUnixTimestamp64Milli(t.${field}) AS ${field}`
            : `\`${field}\``,
        );
        return select(`SELECT ${cells.join(", ")} FROM (SELECT * FROM ${path(kind)} FINAL) AS t`);
      },
    };
  };
  return {
    writePort: port,
    statementPort: port,
    environment: { CLICKHOUSE_PASSWORD: PASSWORD },
    place,
    kill: () => server.stop(),
    restart: async () => void (server = await launch()),
    async stop() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
