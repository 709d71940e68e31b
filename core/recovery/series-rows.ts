import { addTo } from "../group-by.js";
import { mergePieces, type RollupPiece } from "../kernels/rollup.js";
import { Components } from "../plan/components.js";
import type { Output } from "../plan/spec.js";
import { regionTest, type Region } from "../region.js";
import type { Row } from "../rows.js";
import { mergeSpans } from "../spans.js";
import type { Span } from "../time.js";
import { windowGrid } from "../windows.js";
import { Recomputer, type Means, type Pruner } from "./recompute.js";

/** Measured metrics are read and rolled up this many at a time. */
const METRICS_AT_ONCE = 32;

/** The metric rows and the rollups that some regions should hold. */
export async function seriesRows(
  regions: readonly Region[],
  pruner: Pruner,
  means: Means,
): Promise<Record<"metrics" | "rollups", Row[]>> {
  const { catalog } = pruner;
  const spansById = spansToCompute(regions);
  const rolledUp = new Set(
    regions.flatMap(({ kind, owners }) => (kind === "rollups" ? owners : [])),
  );
  const rows = { metrics: [] as Row[], rollups: [] as Row[] };
  const tests = {
    metrics: regionTest(regions.filter(({ kind }) => kind === "metrics")),
    rollups: regionTest(regions.filter(({ kind }) => kind === "rollups")),
  };

  for (const ids of groupsOf([...spansById.keys()], pruner)) {
    const own = new Set(ids);
    const keep = (
      kind: "metrics" | "rollups",
      found: readonly (Row & { metric_id: string })[],
    ): void => {
      for (const row of found) if (own.has(row.metric_id) && tests[kind](row)) rows[kind].push(row);
    };
    const names = ids.map((id) => catalog.withId(id).name);
    const measured = pruner
      .ancestry(names)
      .filter((name) => catalog.named(name).origin === "measured");
    const outputs: Output[] = ["calculated", "predictions"];
    if (ids.some((id) => rolledUp.has(id))) outputs.push("rollups");
    const recomputer = new Recomputer(pruner.plantFor(names), outputs, measured, means);

    for (const span of mergeSpans(ids.flatMap((id) => spansById.get(id)!))) {
      const open = new Map<string, { window: Span; pieces: RollupPiece[] }>();
      for await (const output of recomputer.outputsIn(span)) {
        if (output.kind === "pieces") {
          const key = `${output.window.start} ${output.window.end}`;
          open.set(key, {
            ...output,
            pieces: [...(open.get(key)?.pieces ?? []), ...output.pieces],
          });
        } else if (output.kind === "rows") {
          const { kind, rows: found } = output.batch;
          if (kind === "metrics" || kind === "rollups") keep(kind, found);
        }
      }
      for (const { window, pieces } of open.values()) {
        const isWhole = window.start >= span.start && window.end <= span.end;
        if (isWhole) keep("rollups", mergePieces(window, pieces, catalog));
      }
    }
  }
  return rows;
}

/** By metric id. A rollup needs all of its window. */
function spansToCompute(regions: readonly Region[]): Map<string, Span[]> {
  const spansById = new Map<string, Span[]>();
  for (const { owners, span, grid } of regions) {
    const windows = grid && windowGrid(grid.sizeMs, grid.offsetMs, grid.timezone);
    const start = windows?.windowOf(span.start + 1).start ?? span.start;
    const end = windows?.windowOf(span.end + 1).start ?? span.end;
    if (start >= end) continue;
    for (const id of owners) addTo(spansById, id, { start, end });
  }
  return spansById;
}

/** Computed metrics that share inputs go together, and measured ones go a few at a time. */
function groupsOf(ids: readonly string[], pruner: Pruner): string[][] {
  const metrics = ids.map((id) => pruner.catalog.withId(id));
  const computed = metrics.filter(({ origin }) => origin !== "measured");
  const components = new Components();
  for (const { name } of computed) components.join(pruner.ancestry([name]));
  const groups = new Map<string | number, string[]>();

  for (const { name, id } of computed) addTo(groups, components.rootOf(name), id);
  metrics
    .filter(({ origin }) => origin === "measured")
    .forEach(({ id }, i) => addTo(groups, Math.floor(i / METRICS_AT_ONCE), id));
  return [...groups.values()];
}
