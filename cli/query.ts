import { queryRollup } from "../pipelines/query.js";
import { openPlant } from "./open-plant.js";
import { printResult, printWarning } from "./terminal.js";

export interface QueryFlags {
  readonly sink: string;
  readonly archive: string;
  readonly metric: string;
  readonly from: string;
  readonly to: string;
  readonly plant?: string;
}

export async function query(flags: QueryFlags): Promise<void> {
  const plant = flags.plant === undefined ? undefined : await openPlant(flags.plant);
  const { row, warnings } = await queryRollup({ ...flags, plant });
  warnings.forEach(printWarning);
  // JSON leaves some control characters bare, and a terminal's escape for them is not JSON.
  const escaped = (character: string): string => `\\u00${character.charCodeAt(0).toString(16)}`;
  printResult(JSON.stringify(row).replace(/\p{Cc}/gu, escaped));
}
