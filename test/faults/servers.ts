/** The servers, other than brokers, on which a command can depend. */
import { KINDS } from "../reference/compare.js";
import type { Rows } from "../reference/reference.js";
import { startClickHouse } from "../services/clickhouse.js";
import { formulasTable } from "../services/formulas-table.js";
import { LINEAR_V1, startMlServer } from "../services/mlserver.js";
import { HOST } from "../services/ports.js";
import { startPostgres } from "../services/postgres.js";
import type { Bench } from "../services/side-by-side.js";
import type { Place } from "../services/warehouse.js";
import { proxyTo, type Server } from "./brokers.js";
import { PLANT } from "./line.js";
import type { Sink, Wiring } from "./wiring.js";

export interface Dependency {
  readonly server: Server;
  /** What makes a command use it. A database is a new one at each call. */
  readonly use: () => Promise<Wiring>;
}

/** Its products are exact. BLAS may round others by the size of the batch that a row is in. */
const EXACT = { ...LINEAR_V1, coefficients: [2, 4] };

export async function mlServer(bench: Bench): Promise<Dependency> {
  const server = await startMlServer([EXACT]);
  bench.atEnd(() => server.stop());
  const proxy = await proxyTo(bench, Number(server.address.split(":")[1]));
  const model = { server: `${HOST}:${proxy.port}`, name: "linear", version: 1, timeout: "3s" };
  const features = { a: "speed", b: "smooth" };
  const plant = { ...PLANT, predictions: [{ name: "wear", step: "500ms", features, model }] };
  return { server: { ...server, proxy }, use: () => Promise.resolve({ plant }) };
}

export async function clickHouse(bench: Bench): Promise<Dependency> {
  const server = await startClickHouse();
  bench.atEnd(() => server.stop());
  const proxy = await proxyTo(bench, server.writePort);
  return {
    server: { ...server, proxy },
    async use() {
      const place = await server.place();
      return { sink: tablesOf(place, place.via(proxy.port).uri), environment: server.environment };
    },
  };
}

export async function postgres(bench: Bench): Promise<Dependency> {
  const server = await startPostgres();
  bench.atEnd(() => server.stop());
  const proxy = await proxyTo(bench, server.port);
  return {
    server: { ...server, proxy },
    async use() {
      const table = await formulasTable(server, { margin: "max_over(smooth, 500ms) - load" });
      return { flags: ["--formulas", table.uri(proxy.port)], environment: server.environment };
    },
  };
}

function tablesOf(place: Place, uri: string): Sink {
  // A folder's rows leave out the labels that they lack.
  const rowsOf = async (kind: (typeof KINDS)[number]) =>
    (await place.rows(kind)).map((row) =>
      Object.fromEntries(
        Object.entries(row).filter(([, cell]) => cell !== null || kind === "rollups"),
      ),
    );
  return {
    uri,
    async rows() {
      const tables = await Promise.all(KINDS.map(async (kind) => [kind, await rowsOf(kind)]));
      return Object.fromEntries(tables) as Rows;
    },
    lateTimes: async () => (await place.rows("late")).map(({ ts }) => Number(ts)),
  };
}
