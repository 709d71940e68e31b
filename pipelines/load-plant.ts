import { parsePlant, type ParseOptions, type ParsedPlant } from "../core/plant/parse.js";
import { NO_ROWS, type TableSource } from "../core/plant/table-rules.js";
import { readYamlText, shownPath } from "../io/yaml-text.js";
import { PlantModels } from "../models/fields.js";

export interface LoadedPlant extends ParsedPlant {
  /** The files of the tables that its formulas read. */
  readonly tableFiles: readonly string[];
}

/** Reads and checks a plant file, and the models and tables that it names. It does not load Beam. */
export async function loadPlant(
  path: string,
  { untrained }: Pick<ParseOptions, "untrained"> = {},
): Promise<LoadedPlant> {
  const text = await readYamlText(path, "plant file");
  const models = new PlantModels();
  try {
    const options = { path: shownPath(path), modelFields: models.fields, untrained };
    const parsed = await withTables(text, options);
    if (untrained !== undefined) return parsed;
    if (parsed.plant.predictions.length > 0) {
      (await import("../models/server/check-access.js")).checkServerAccess(parsed.plant);
    }
    await models.check(parsed.plant.predictions);
    return parsed;
  } finally {
    models.close();
  }
}

/** Parsing cannot wait for a file. So a plant that reads tables is parsed again, once they are in. */
async function withTables(text: string, options: ParseOptions): Promise<LoadedPlant> {
  const asked = new Map<string, { source: TableSource; columns: string[] }>();
  const parsed = parsePlant(text, {
    ...options,
    tableColumns(source, column) {
      const key = JSON.stringify(source);
      if (!asked.has(key)) asked.set(key, { source, columns: [] });
      asked.get(key)!.columns.push(column);
      return NO_ROWS;
    },
  });
  if (asked.size === 0) return { ...parsed, tableFiles: [] };
  const { readAttributeTable } = await import("../io/small-tables/attribute-table.js");
  const tables = new Map<string, Awaited<ReturnType<typeof readAttributeTable>>>();
  for (const [key, { source, columns }] of asked) {
    tables.set(key, await readAttributeTable(source, columns, parsed.plant));
  }
  const filled = parsePlant(text, {
    ...options,
    tableColumns: (source, column) => tables.get(JSON.stringify(source))!(column),
  });
  return { ...filled, tableFiles: [...asked.values()].map(({ source }) => source.path) };
}
