import { execFile, spawnSync } from "node:child_process";
import {
  chmodSync,
  chownSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { Client } from "pg";
import { HOST, freePorts } from "./ports.js";
import { installed, startServer } from "./server-process.js";

const USER = "millrace";
const PASSWORD = "only-for-tests";
const NOBODY = 65_534;

export interface Database {
  /** With no password. Give `port` to go through a proxy. */
  uri(port?: number): string;
  /** With no `values`, it may hold several statements. */
  query(sql: string, values?: readonly unknown[]): Promise<unknown[]>;
  /** A session of its own, which the caller ends. */
  connect(): Promise<Client>;
}

export interface Postgres {
  readonly port: number;
  /** What lets a client log in. Assign it to `process.env`, or give it to a child. */
  readonly environment: { readonly PGPASSWORD: string };
  /** Makes a new, empty database. */
  database(): Promise<Database>;
  /** From now on it offers TLS. Gives the path of its certificate, which names `host`. */
  offerTls(host: string): Promise<string>;
  /** Ends it as a crash would. */
  kill(): Promise<void>;
  /** After `kill`: starts it again, on the same port and data. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

/** A real PostgreSQL on loopback, which asks for a password. */
export async function startPostgres(): Promise<Postgres> {
  const folder = mkdtempSync(join(tmpdir(), "millrace-postgres-"));
  const removeFolder = () => rmSync(folder, { recursive: true, force: true });
  try {
    const [port] = await freePorts(1);
    const launch = await prepare(folder, port);
    let server = await launch();
    // SIGQUIT is its immediate shutdown, which also ends its children and frees shared memory.
    const kill = () => server.stop("SIGQUIT");
    let databases = 0;
    return {
      port,
      environment: { PGPASSWORD: PASSWORD },
      async database() {
        const name = `plant_${++databases}`;
        await databaseAt(port, "postgres").query(`CREATE DATABASE ${name}`);
        return databaseAt(port, name);
      },
      async offerTls(host) {
        // These are the names that it looks for in its data folder.
        const [cert, key] = ["server.crt", "server.key"].map((name) => join(folder, "data", name));
        const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
        const subject = `-subj /CN=postgres -addext subjectAltName=IP:${host}`;
        const words = [...`${request} ${subject}`.split(" "), "-keyout", key, "-out", cert];
        await promisify(execFile)(installed("postgres", "bin/openssl"), words);
        const { uid, gid } = statSync(join(folder, "data"));
        chownSync(key, uid, gid);
        await databaseAt(port, "postgres").query("ALTER SYSTEM SET ssl = on");
        await kill();
        server = await launch();
        return cert;
      },
      kill,
      restart: async () => void (server = await launch()),
      stop: () => kill().then(removeFolder),
    };
  } catch (error) {
    removeFolder();
    throw error;
  }
}

/** Makes the data folder, and returns what starts a server on it. */
async function prepare(folder: string, port: number) {
  // PostgreSQL refuses to run as root.
  const owner = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  const options = { ...owner, cwd: folder, env: { PATH: process.env.PATH } };
  const [data, passwordFile] = ["data", "password"].map((name) => join(folder, name));
  chmodSync(folder, 0o755);
  mkdirSync(data, { mode: 0o700 });
  writeFileSync(passwordFile, PASSWORD);
  for (const path of owner ? [data, passwordFile] : []) chownSync(path, NOBODY, NOBODY);

  let bin = installed("postgres", "bin");
  if (spawnSync(join(bin, "postgres"), ["--version"], options).status !== 0) {
    // The checkout is in a folder that only root may enter.
    cpSync(join(bin, ".."), join(folder, "copy"), { recursive: true, verbatimSymlinks: true });
    bin = join(folder, "copy", "bin");
  }
  const login = ["--username", USER, "--pwfile", passwordFile, "--auth", "scram-sha-256"];
  const plain = ["--no-sync", "--no-locale", "--encoding", "UTF8"];
  await promisify(execFile)(join(bin, "initdb"), [...login, ...plain, data], options);
  const settings = [
    `listen_addresses=${HOST}`,
    `port=${port}`,
    "unix_socket_directories=",
    "fsync=off",
  ];
  return () =>
    startServer(
      join(bin, "postgres"),
      ["-D", data, ...settings.flatMap((setting) => ["-c", setting])],
      (log) => log.includes("ready to accept connections"),
      options,
    );
}

function databaseAt(port: number, database: string): Database {
  const connect = async () => {
    const client = new Client({ host: HOST, port, user: USER, password: PASSWORD, database });
    await client.connect();
    return client;
  };
  return {
    uri: (through = port) => `postgres://${USER}@${HOST}:${through}/${database}`,
    connect,
    async query(sql, values = []) {
      const client = await connect();
      try {
        return (await client.query<object>(sql, [...values])).rows;
      } finally {
        await client.end();
      }
    },
  };
}
