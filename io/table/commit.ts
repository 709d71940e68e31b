import { RunError } from "../../core/errors.js";
import { groupBy } from "../../core/group-by.js";
import type { Region } from "../../core/region.js";
import type { RowKind } from "../../core/rows.js";
import { hullOf, type Span } from "../../core/time.js";
import type { Scope, SinkSettings } from "../sink.js";
import { traitsOf } from "../write/kinds.js";
import { areasOfRegions, areasOfRows, areasOfScope, conditionsOf } from "./areas.js";
import { Edges, type StagedRows } from "./edges.js";
import { exchangeAll } from "./exchange.js";
import {
  cellsOf,
  dropStaging,
  numberCell,
  prepareTables,
  selectAll,
  type Session,
} from "./session.js";
import { allOf, joined, type Expression } from "./sql.js";
import {
  RECEIPT,
  RUNS,
  SPAN_END,
  SPAN_START,
  stagingOf,
  tableOf,
  type KindTable,
} from "./tables.js";
import type { Exchange, Insertion } from "./warehouse.js";
import type { Receipt } from "./writers.js";

/** More would not fit in a parameter. Then the few writers that failed are listed instead. */
const MAX_LISTED_RECEIPTS = 2000;

type Staged = Omit<StagedRows, "foreign"> & { readonly owners: readonly string[] };

/** Puts a run's staged rows in place. All that can be checked is, before any table changes. */
export class Commit {
  private readonly receipts: Map<RowKind, Receipt[]>;

  constructor(
    private readonly session: Session,
    private readonly settings: SinkSettings,
    receipts: readonly string[],
  ) {
    const parsed = [...new Set(receipts)].map((text) => JSON.parse(text) as Receipt);
    this.receipts = groupBy(parsed, ({ kind }) => kind);
  }

  async ofBatch(scope: Scope, summary: object): Promise<void> {
    const { warehouse, persistence } = this.session;
    const { runId, startedAt } = this.settings;
    const names = await prepareTables(this.session);
    if (!names.has(RUNS.name) || !(await this.hasRun())) {
      const plans = this.session.kinds.map((kind) => this.planBatch(kind, scope, names));
      await exchangeAll(this.session, this.settings, await Promise.all(plans), names);
      const run = [runId, startedAt, JSON.stringify(summary)];
      const [refusal] = await persistence.insist(() => warehouse.append(RUNS, [run]));
      if (refusal) {
        throw new RunError(
          `${persistence.label} has the rows, but refused their summary: ${refusal.reason}`,
        );
      }
    }
    await dropStaging(this.session, this.settings);
  }

  async ofRegions(regions: readonly Region[]): Promise<void> {
    const names = await prepareTables(this.session);
    const exchanges: Exchange[] = [];
    for (const [kind, own] of groupBy(regions, (region) => region.kind)) {
      const table = tableOf(kind);
      const staged = await this.staged(kind, names);
      const hull = hullOf(own.map(({ span }) => span))!;
      exchanges.push({
        table,
        removals: this.joined(conditionsOf(table, areasOfRegions(own))),
        staged: staged && copyOf(staged, insertionsOf(table, [() => "TRUE"], [hull])),
      });
    }
    await exchangeAll(this.session, this.settings, exchanges, names);
    await dropStaging(this.session, this.settings);
  }

  private async planBatch(kind: RowKind, scope: Scope, names: Set<string>): Promise<Exchange> {
    const table = tableOf(kind);
    const staged = await this.staged(kind, names);
    const isNew = !names.has(kind);
    const areas = isNew && !staged ? [] : areasOfScope(kind, scope);
    let insertions = insertionsOf(table, [() => "TRUE"], []);
    if (table.times) {
      const edges = new Edges(this.session, table, scope);
      const own = new Set(traitsOf(kind).ownersIn(scope));
      const foreign = staged?.owners.filter((owner) => !own.has(owner)) ?? [];
      const { doomed, winners } = isNew
        ? { doomed: [], winners: undefined }
        : await edges.settle(staged && { ...staged, foreign });
      areas.push(...areasOfRows(kind, doomed));
      insertions = edges.stretches.flatMap((stretch) => {
        const isSettled: Expression = (sql) =>
          allOf([edges.covered(sql, stretch), `NOT ${sql.among(table.owner, foreign)}`]);
        const near = winners && areasOfRows(kind, edges.rowsIn(stretch, winners));
        const kept: Expression[] = near
          ? this.joined([isSettled, ...conditionsOf(table, near)])
          : [(sql) => edges.allowed(sql)];
        const inStretch = kept.map(
          (where): Expression =>
            (sql) =>
              allOf([edges.within(sql, stretch), where(sql)]),
        );
        return insertionsOf(table, inStretch, stretch.spans);
      });
    }
    return {
      table,
      removals: this.joined(conditionsOf(table, areas)),
      staged: staged && copyOf(staged, insertions),
    };
  }

  /** The staged rows of a kind, once it is certain that all of them are there. */
  private async staged(kind: RowKind, names: Set<string>): Promise<Staged | undefined> {
    const receipts = this.receipts.get(kind);
    if (!receipts) return undefined;
    const table = stagingOf(kind, this.settings);
    const texts = [RECEIPT, tableOf(kind).owner].map(
      (name) => ({ name, type: "text", nullable: false }) as const,
    );
    const cells = [...cellsOf(texts), numberCell(() => "COUNT(*)")];
    const selection = { table, cells, where: () => "TRUE", grouped: 2 };
    const groups = names.has(table.name) ? await selectAll(this.session, selection) : [];
    const counts = new Map<string, number>();
    const owners = new Set<string>();
    for (const [id, owner, rows] of groups as [string, string, number][]) {
      counts.set(id, (counts.get(id) ?? 0) + rows);
      owners.add(owner);
    }
    if (receipts.some(({ id, rows }) => (counts.get(id) ?? 0) < rows)) {
      throw new RunError(
        `${this.session.persistence.label}: rows that this run staged in ${table.name} are ` +
          "gone. The old rows stay. Run it again.",
      );
    }
    const wanted = receipts.map(({ id }) => id);
    for (const id of wanted) counts.delete(id);
    const unwanted = [...counts.keys()];
    const where: Expression = (sql) =>
      wanted.length <= MAX_LISTED_RECEIPTS
        ? sql.among(RECEIPT, wanted)
        : `NOT ${sql.among(RECEIPT, unwanted)}`;
    return { table, where, owners: [...owners] };
  }

  private async hasRun(): Promise<boolean> {
    const { runId, startedAt } = this.settings;
    const where: Expression = (sql) =>
      allOf([sql.among("run_id", [runId]), sql.within("started", startedAt - 1, startedAt)]);
    const cells = cellsOf(RUNS.columns.slice(0, 1));
    return (await selectAll(this.session, { table: RUNS, cells, where })).length > 0;
  }

  private joined(conditions: readonly Expression[]): Expression[] {
    return joined(conditions, this.session.warehouse.dialect);
  }
}

/** Each row is stored with the last of `spans` that begins before it ends, or an empty one. */
function insertionsOf(
  { times }: KindTable,
  conditions: readonly Expression[],
  spans: readonly Span[],
): Insertion[] {
  const edgeOf =
    (edge: keyof Span): Expression =>
    (sql) => {
      const choices = spans.map((span) => {
        const follows = sql.within(times!.end, span.start, Infinity);
        return `WHEN ${follows} THEN ${sql.time(span[edge])}`;
      });
      const own = sql.name(times!.end);
      return spans.length > 0 ? `CASE ${choices.reverse().join(" ")} ELSE ${own} END` : own;
    };
  const computed = new Map([
    [SPAN_START, edgeOf("start")],
    [SPAN_END, edgeOf("end")],
  ]);
  return conditions.map((where) => ({ where, computed }));
}

function copyOf(staged: Staged, insertions: readonly Insertion[]): Exchange["staged"] {
  return {
    table: staged.table,
    insertions: insertions.map(({ where, computed }) => ({
      where: (sql) => allOf([staged.where(sql), where(sql)]),
      computed,
    })),
  };
}
