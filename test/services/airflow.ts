import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { installed } from "./server-process.js";
import type { Bench } from "./side-by-side.js";

export const DAGS = resolve("templates/airflow");
export const LIMIT_MS = 280_000;

export type Settings = Readonly<Record<string, string>>;

/** It keeps the machine's own settings and credentials out. */
export function environmentOf(home: string, settings: Settings): Settings {
  return {
    PATH: process.env.PATH ?? "",
    HOME: home,
    AIRFLOW_HOME: home,
    AIRFLOW__CORE__DAGS_FOLDER: DAGS,
    AIRFLOW__CORE__LOAD_EXAMPLES: "false",
    AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT: "240",
    AIRFLOW__LOGGING__COLORED_CONSOLE_LOG: "false",
    AIRFLOW_CONN_GOOGLE_CLOUD_DEFAULT: JSON.stringify({
      conn_type: "google_cloud_platform",
      extra: { is_anonymous: true, project: "millrace-test" },
    }),
    DO_NOT_TRACK: "1",
    SCARF_ANALYTICS: "false",
    OTEL_SDK_DISABLED: "true",
    NO_GCE_CHECK: "true",
    METADATA_SERVER_DETECTION: "none",
    ...settings,
  };
}

export function python(home: string, args: readonly string[], settings: Settings = {}) {
  const options = {
    cwd: home,
    env: environmentOf(home, settings),
    timeout: LIMIT_MS,
    maxBuffer: 1e8,
  };
  return new Promise<{ ok: boolean; stdout: string; log: string }>((done) => {
    execFile(installed("airflow", "bin/python"), args, options, (error, stdout, stderr) => {
      done({ ok: !error, stdout, log: stdout + stderr });
    });
  });
}

const OUTCOME = `import json, sqlite3
ask = lambda query: dict(sqlite3.connect("airflow.db").execute(query))
print(json.dumps({
  "states": ask("select task_id, state from task_instance"),
  "schedules": ask("select dag_id, timetable_summary from dag"),
}))`;

/** Makes a folder with an empty database, which each run copies. The caller removes it. */
export async function migratedHome(): Promise<string> {
  const home = mkdtempSync(join(tmpdir(), "millrace-airflow-"));
  const { ok, log } = await python(home, ["-m", "airflow", "db", "migrate"]);
  assert.ok(ok, log);
  return home;
}

/** Runs a DAG once in a new database, and gives each task's state and each DAG's schedule. */
export async function runDag(bench: Bench, migrated: string, dag: string, settings: Settings) {
  const home = mkdtempSync(bench.path("airflow-"));
  cpSync(join(migrated, "airflow.db"), join(home, "airflow.db"));
  const args = ["-m", "airflow", "dags", "test", dag, "2024-05-09T00:30:00Z"];
  const { log } = await python(home, args, { MILLRACE_RETRIES: "0", ...settings });
  const { stdout } = await python(home, ["-c", OUTCOME]);
  return { ...(JSON.parse(stdout) as { states: Settings; schedules: Settings }), log };
}
