import { Readable } from "node:stream";
import { groupBy } from "../../core/group-by.js";
import type { Row } from "../../core/rows.js";
import { LONGEST_SILENCE_MS } from "../../core/tally.js";
import { hullOf, type Span } from "../../core/time.js";
import type { Scope } from "../sink.js";
import { Claim } from "../write/claim.js";
import { Contest } from "../write/contest.js";
import type { Timing } from "../write/kinds.js";
import { areasOfRows, conditionsOf, limitOf, type Area } from "./areas.js";
import { cellsOf, numberCell, selectAll, type Session } from "./session.js";
import { allOf, anyOf, joined, listsOf, type Expression, type Sql } from "./sql.js";
import { stretchesOf, type Stretch } from "./stretches.js";
import { SPAN_END, SPAN_START, fieldsOf, rowReader, tableOf } from "./tables.js";
import type { KindTable, Table, Values } from "./tables.js";

/** What becomes of the rows that the span of a run's input does not settle. */
export interface Verdict {
  /** Old rows that go. */
  readonly doomed: readonly Row[];
  /** New rows that stay. Undefined if all do. */
  readonly winners?: readonly Row[];
}

export interface StagedRows {
  readonly table: Table;
  /** Leaves out those of writers that failed. */
  readonly where: Expression;
  /** Owners of staged rows whose rule is not the run's own, as when its model failed in part. */
  readonly foreign: readonly string[];
}

interface OldRow {
  readonly row: Row;
  readonly span: Span | undefined;
}

const SPAN_COLUMNS = [SPAN_START, SPAN_END].map(
  (name) => ({ name, type: "time", nullable: true }) as const,
);

function spanOf(start: Values[0], end: Values[0]): Span | undefined {
  return start === null ? undefined : { start: Number(start), end: Number(end) };
}

/**
 * Applies a folder's rules for trailing rows and twins to a table. SQL picks the few rows that can
 * matter, and the folder's own `Contest` judges them, so that both sinks keep the same rows.
 */
export class Edges {
  readonly stretches: readonly Stretch[];
  private readonly claim: Claim;
  private readonly timing: Timing;
  private readonly times: Required<KindTable>["times"];
  private readonly owners: readonly string[];

  constructor(
    private readonly session: Session,
    private readonly table: KindTable,
    private readonly scope: Scope,
  ) {
    this.stretches = stretchesOf(scope.spans);
    this.claim = new Claim(table.kind, scope);
    this.timing = this.claim.traits.timing!;
    this.times = table.times!;
    this.owners = this.claim.traits.ownersIn(scope);
  }

  /** Whether `--from` and `--to` allow a row. */
  allowed(sql: Sql): string {
    const { start, end } = limitOf(this.scope);
    return sql.within(this.times.end, start, end);
  }

  /** Whether a row is one of the stretch's. */
  within(sql: Sql, { start, end }: Stretch): string {
    return sql.within(this.times.end, start, end);
  }

  rowsIn({ start, end }: Stretch, rows: readonly Row[]): Row[] {
    return rows.filter((row) => this.timing.endOf(row) > start && this.timing.endOf(row) <= end);
  }

  /** Whether one of the stretch's rows is allowed, and the input covers any part of its time. */
  covered(sql: Sql, { spans }: Stretch): string {
    const { start, end } = this.times;
    const lastStartMs = (span: Span): number => span.end - (this.timing.windowed ? 1 : 0);
    const inside = spans.map((span) =>
      allOf([
        sql.within(end, span.start, Infinity),
        sql.within(start, -Infinity, lastStartMs(span)),
      ]),
    );
    return allOf([this.allowed(sql), anyOf(inside)]);
  }

  async settle(staged: StagedRows | undefined): Promise<Verdict> {
    const { claim } = this;
    const contest = new Contest(claim, this.timing);
    const entrants = staged ? await this.entrantsOf(staged) : [];
    for (const row of entrants) contest.enter(row);
    const open = entrants.filter((row) => !claim.takes(row, undefined));
    for (const { row, span } of await this.witnessesAgainst(open)) {
      await contest.yieldTo(span, () => Readable.from([[row]]));
    }
    const doomed = (await this.rivalsOf(entrants))
      .filter(({ row, span }) => !claim.takes(row, undefined) && contest.removes(row, span))
      .map(({ row }) => row);
    const winners = open.filter((row) => !contest.drops(row));
    return winners.length < open.length ? { doomed, winners } : { doomed };
  }

  /** The new rows that may meet an old one outside the input's span. An alert's twin may be. */
  private async entrantsOf({ table, where, foreign }: StagedRows): Promise<Row[]> {
    const { kind, owner } = this.table;
    const cells = cellsOf(fieldsOf(kind));
    const found: Values[][] = [];
    for (const stretch of this.stretches) {
      const isOpen: Expression = (sql) =>
        this.timing.twinsFrom
          ? "TRUE"
          : anyOf([`NOT ${this.covered(sql, stretch)}`, sql.among(owner, foreign)]);
      const isEntrant: Expression = (sql) =>
        allOf([where(sql), this.within(sql, stretch), this.allowed(sql), isOpen(sql)]);
      found.push(await selectAll(this.session, { table, cells, where: isEntrant }));
    }
    return found.flat().map(rowReader(kind));
  }

  /** The old rows that trail a reading in the input's span, or may share an entrant's key. */
  private async rivalsOf(entrants: readonly Row[]): Promise<OldRow[]> {
    const { table, session, timing } = this;
    const { kind } = table;
    const trailing = this.stretches.flatMap(({ spans }) =>
      listsOf(spans.length > 0 ? this.owners : []).map(
        (owners): Expression =>
          (sql) =>
            allOf([
              sql.among(table.owner, owners),
              sql.within(this.times.end, spans[0].start, Infinity),
              anyOf(spans.map(({ start, end }) => sql.within(SPAN_END, start, end))),
              this.trails(sql),
            ]),
      ),
    );
    const twins: Area[] = timing.twinsFrom
      ? [...groupBy(entrants, (row) => this.claim.traits.ownerOf(row))].map(([owner, rows]) => {
          const firstMs = rows.reduce((ms, row) => Math.min(ms, timing.twinsFrom!(row)), Infinity);
          return { owners: [owner], span: { start: firstMs - 1, end: Infinity } };
        })
      : areasOfRows(kind, entrants);

    const conditions = [...trailing, ...conditionsOf(table, twins)];
    const cells = cellsOf([...fieldsOf(kind), ...SPAN_COLUMNS]);
    const toRow = rowReader(kind);
    const found: Values[][] = [];
    for (const where of joined(conditions, session.warehouse.dialect)) {
      found.push(await selectAll(session, { table, cells, where }));
    }
    return found.flat().map((values) => ({
      row: toRow(values),
      span: spanOf(values.at(-2)!, values.at(-1)!),
    }));
  }

  /** For each rule and each earlier run whose span the trail enters: one row that stays there. */
  private async witnessesAgainst(open: readonly Row[]): Promise<OldRow[]> {
    const { table, times, timing } = this;
    const trail = hullOf(
      open.map((row) => ({ start: timing.startOf(row), end: timing.endOf(row) })),
    );
    if (!trail) return [];
    // States and alerts are few, and may be years old. Other tables are too large to scan whole.
    const isSparse = table.kind === "states" || table.kind === "alerts";
    const sinceMs = trail.start - LONGEST_SILENCE_MS;
    const isWitness = (sql: Sql, stretch: Stretch): string =>
      allOf([
        sql.within(times.end, isSparse ? -Infinity : sinceMs, Infinity),
        this.within(sql, stretch),
        `NOT ${this.covered(sql, stretch)}`,
        anyOf([
          `${sql.name(SPAN_END)} IS NULL`,
          allOf([sql.within(SPAN_END, trail.start, Infinity), `NOT ${this.trails(sql)}`]),
        ]),
      ]);
    const lengthOf: Expression = (sql) => `${sql.ms(times.end)} - ${sql.ms(times.start)}`;
    const kept = fieldsOf(table.kind).filter(
      ({ name }) => table.key.includes(name) && name !== times.start && name !== times.end,
    );
    const groups = [
      ...cellsOf([...kept, ...SPAN_COLUMNS]),
      // Windows of one length and phase are of one grid, so the last stands for all.
      numberCell(lengthOf),
      numberCell((sql) =>
        timing.windowed ? sql.dialect.remainder(sql.ms(times.end), lengthOf(sql)) : lengthOf(sql),
      ),
    ];
    const cells = [...groups, numberCell((sql) => `MAX(${sql.ms(times.end)})`)];

    const witnesses: OldRow[] = [];
    const owners = new Set(open.map((row) => this.claim.traits.ownerOf(row)));
    const conditions = listsOf([...owners]).flatMap((some) =>
      this.stretches.map(
        (stretch): Expression =>
          (sql) =>
            allOf([sql.among(table.owner, some), isWitness(sql, stretch)]),
      ),
    );
    for (const where of conditions) {
      const selection = { table, cells, where, grouped: groups.length };
      for (const values of await selectAll(this.session, selection)) {
        const [spanStart, spanEnd, lengthMs, , endMs] = values.slice(kept.length);
        const row = {
          ...Object.fromEntries(kept.map(({ name }, index) => [name, values[index]])),
          [times.start]: Number(endMs) - Number(lengthMs),
          [times.end]: endMs,
        };
        witnesses.push({ row: row as unknown as Row, span: spanOf(spanStart, spanEnd) });
      }
    }
    if (witnesses.every(({ span }) => span)) return witnesses;
    const streamed = await this.streamedSince(sinceMs);
    return witnesses.map(({ row, span }) => ({
      row,
      span:
        span ?? (streamed && { ...streamed, start: Math.min(streamed.start, timing.startOf(row)) }),
    }));
  }

  /** The span of a stream's rows of every kind: a stream counts as one long run. */
  private async streamedSince(sinceMs: number): Promise<Span | undefined> {
    const spans: Span[] = [];
    for (const table of this.session.kinds.map(tableOf)) {
      const { times } = table;
      if (!times) continue;
      const [[firstMs, lastMs, count]] = await selectAll(this.session, {
        table,
        cells: [
          numberCell((sql) => `MIN(${sql.ms(times.start)})`),
          numberCell((sql) => `MAX(${sql.ms(times.end)})`),
          numberCell(() => "COUNT(*)"),
        ],
        where: (sql) =>
          allOf([sql.within(times.end, sinceMs, Infinity), `${sql.name(SPAN_END)} IS NULL`]),
        withRepeats: true,
      });
      const start = Number(firstMs) - (times.start === times.end ? 1 : 0);
      if (count !== 0) spans.push({ start, end: Number(lastMs) });
    }
    return hullOf(spans);
  }

  /** Whether a stored row lies past the span that it is stored with. */
  private trails(sql: Sql): string {
    const comparison = this.timing.windowed ? ">=" : ">";
    return `(${sql.name(this.times.start)} ${comparison} ${sql.name(SPAN_END)})`;
  }
}
