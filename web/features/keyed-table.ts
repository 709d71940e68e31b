import { UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { parseTime, type TimeSettings } from "../../core/timestamp.js";
import { schemeOf } from "../../io/modes.js";
import { markShownBy, numberMeanings } from "../../io/read/number-text.js";
import { openTable } from "../../io/read/table.js";
import { trimPadding } from "../../io/read/text.js";
import { Reloading } from "../reloading.js";
import { staleness, type FeatureSource, type Found } from "./source.js";

export interface TableSettings {
  readonly keyColumn: string;
  /** If set, a row needs a `ts`, and lasts this long from it. */
  readonly maxAgeMs?: number;
  readonly times: () => TimeSettings;
}

/** A row's cell by its column. Undefined if there is no such column. */
type FeatureRow = Pick<ReadonlyMap<string, number | string | boolean | null>, "get">;

interface Rows extends Omit<FeatureSource, "find"> {
  readonly label: string;
  rowsOf(keys: readonly string[]): Promise<(FeatureRow | undefined)[]>;
}

const TIME_COLUMN = "ts";
const MAX_FILE_CELLS = 10_000_000;
/** Such a key may also be an entity's numeric id. */
const ENTITY_ID = /^[1-9]\d{0,18}$/;

/** A table with a row for each key and a column for each field: a CSV file, or a Datastore kind. */
export async function openKeyedTable(uri: string, settings: TableSettings): Promise<FeatureSource> {
  const scheme = schemeOf(uri);
  if (scheme !== "datastore" && (scheme !== "file" || uri.includes("://"))) {
    throw new UsageError("--features: give a local CSV file, or datastore://PROJECT?kind=KIND.");
  }
  const table = scheme === "file" ? await fileRows(uri, settings.keyColumn) : await kindRows(uri);
  return {
    ...table,
    async find(wanted) {
      const keys = [...new Set(wanted.map(({ key }) => key))];
      const rows = await table.rowsOf(keys);
      const byKey = new Map(keys.map((key, at) => [key, rows[at]]));
      return wanted.map(({ key, field }): Found => {
        const row = byKey.get(key);
        if (!row) return { reason: `the key ${quote(key)} is unknown to ${table.label}` };
        const value = row.get(field) ?? "";
        const lack = value === "" ? "has no value for it" : stalenessOf(row, settings);
        return lack ? { reason: `the row ${quote(key)} of ${table.label} ${lack}` } : { value };
      });
    },
  };
}

function stalenessOf(row: FeatureRow, { maxAgeMs, times }: TableSettings): string | undefined {
  if (maxAgeMs === undefined) return undefined;
  try {
    return staleness(parseTime(String(row.get(TIME_COLUMN)), times()), Date.now(), maxAgeMs);
  } catch {
    return `has no time in "${TIME_COLUMN}", which --features-max-age needs`;
  }
}

async function fileRows(path: string, keyColumn: string): Promise<Rows> {
  const file = new Reloading(
    path,
    () => [path],
    () => readFile(path, keyColumn),
  );
  await file.start();
  return {
    label: path,
    rowsOf: (keys) => Promise.resolve(keys.map(file.value!)),
    refresh: async () => void (await file.refresh()),
  };
}

async function readFile(
  path: string,
  keyColumn: string,
): Promise<(key: string) => FeatureRow | undefined> {
  const names = (await openTable(path, [keyColumn])).names.filter((name) => name !== "");
  const { batches, delimiter } = await openTable(path, names);
  const positions = new Map(names.map((name, at) => [name, at]));
  const byKey = new Map<string, readonly string[]>();
  for await (const rows of batches) {
    for (const { line, cells, fault } of rows) {
      if (fault) throw new UsageError(`${path}:${line}: ${fault}. Mend the row.`);
      const key = trimPadding(cells[positions.get(trimPadding(keyColumn))!]);
      if (key === "") continue;
      if (byKey.has(key)) {
        throw new UsageError(`${path}:${line}: the key ${quote(key)} comes twice. Keep one row.`);
      }
      if (byKey.set(key, cells).size * names.length > MAX_FILE_CELLS) {
        const fix = "Put it in Datastore.";
        throw new UsageError(`${path}: the table is over ${MAX_FILE_CELLS} cells. ${fix}`);
      }
    }
  }
  return (key) => {
    const cells = byKey.get(key);
    return cells && { get: (name) => plainCell(cells[positions.get(name) ?? -1], delimiter) };
  };
}

/** Only a cell with a comma is respelled, so that a category such as 007 stays as it is. */
function plainCell(cell: string | undefined, delimiter: string): string | undefined {
  const text = cell && trimPadding(cell);
  const meanings = text?.includes(",") ? numberMeanings(text) : undefined;
  if (!meanings) return text;
  return String(meanings[markShownBy(meanings) ?? (delimiter === ";" ? "comma" : "point")]);
}

async function kindRows(uri: string): Promise<Rows> {
  const address = (await import("../../io/datastore/address.js")).parseAddress(uri, ["kind"]);
  const kind = address.uri.text("kind");
  if (kind === undefined) throw new UsageError(`--features: add ?kind=KIND to ${address.label}.`);
  const { EntityReader } = await import("../../io/datastore/reader.js");
  const reader = await EntityReader.open(address, kind);
  return {
    label: `the kind ${quote(kind)}`,
    async rowsOf(keys) {
      const ids = keys.filter((key) => ENTITY_ID.test(key));
      const entities = await reader.read([
        ...ids.map((id) => ({ kind, id })),
        ...keys.map((name) => ({ kind, name })),
      ]);
      const byKey = new Map<string, FeatureRow>();
      [...ids, ...keys].forEach((key, at) => entities[at] && byKey.set(key, entities[at]));
      return keys.map((key) => byKey.get(key));
    },
    close: () => reader.close(),
  };
}
