import { descend, NO_NODE, type Splits, UNDECIDED } from "./descend.js";
import type { Element } from "./element.js";
import { Predicates, Truth } from "./predicates.js";
import type { Batch } from "./program.js";
import type { Scope } from "./scope.js";
import { endAt, nodeOf, SplitList } from "./splits.js";
import { INVALID, MISSING } from "./values.js";

export const STRATEGIES = [
  "none",
  "lastPrediction",
  "nullPrediction",
  "defaultChild",
  "weightedConfidence",
  "aggregateNodes",
] as const;

/** The nodes of a tree, level by level, so that a node's children lie side by side. */
export function listNodes(model: Element): Element[] {
  const nodes = [model.child("Node")];
  for (const node of nodes) for (const child of node.all("Node")) nodes.push(child);
  return nodes;
}

/** A node is known by its position in `listNodes`. */
export class Tree {
  readonly predicates: Predicates;
  readonly strategy: (typeof STRATEGIES)[number];
  /** How often the last `walk` took a default child or a surrogate. */
  detours = 0;

  /** The children of node n are those from `firstChild[n]` up to `firstChild[n + 1]`. */
  private readonly firstChild: Int32Array;
  private readonly predicateOf: Int32Array;
  private readonly defaultChild: Float64Array;
  private readonly keepsLast: boolean;
  private readonly splits: Splits;

  constructor(model: Element, nodes: readonly Element[], scope: Scope) {
    this.strategy = model.choice("missingValueStrategy", STRATEGIES, "none");
    const endings = ["returnNullPrediction", "returnLastPrediction"];
    this.keepsLast = model.choice("noTrueChildStrategy", endings, endings[0]) === endings[1];
    const firstChild = (this.firstChild = new Int32Array(nodes.length + 1).fill(1));
    this.predicates = new Predicates(scope);
    this.predicateOf = new Int32Array(nodes.length);
    this.defaultChild = new Float64Array(nodes.length);
    for (let at = 0; at < nodes.length; at++) {
      firstChild[at + 1] = firstChild[at] + nodes[at].all("Node").length;
      this.predicateOf[at] = this.predicates.addFrom(nodes[at]);
      this.defaultChild[at] = this.findDefaultChild(nodes, at);
    }
    this.splits = this.asSplits();
  }

  /** What `walk` gives for each row. Most rows get there by `splits`, which is much faster. */
  reach(batch: Batch): Float64Array {
    const columns = this.predicates.columns(batch);
    const ends = descend(this.splits, columns, batch.rows);
    const nodes = new Float64Array(batch.rows);
    for (let row = 0; row < nodes.length; row++) {
      const end = ends[row];
      if (end < UNDECIDED) nodes[row] = nodeOf(end);
      else if (end === NO_NODE) nodes[row] = MISSING;
      else nodes[row] = this.walk(columns, row);
    }
    return nodes;
  }

  /** Numbers the nodes from 1, in the order of the file. */
  numbers(): Int32Array {
    const numbers = new Int32Array(this.predicateOf.length);
    let count = 0;
    const visit = (node: number): void => {
      numbers[node] = ++count;
      for (let at = this.firstChild[node]; at < this.firstChild[node + 1]; at++) visit(at);
    };
    visit(0);
    return numbers;
  }

  /** The node that scores a row, or `MISSING`, or `INVALID`. */
  walk(columns: readonly Float64Array[], row: number): number {
    const { predicates, predicateOf, firstChild, strategy } = this;
    const atRoot = predicates.truth(predicateOf[0], columns, row);
    this.detours = 0;
    if (atRoot !== Truth.True) return atRoot === Truth.Invalid ? INVALID : MISSING;
    for (let node = 0; ;) {
      const end = firstChild[node + 1];
      let child = firstChild[node];
      if (child === end) return node;
      predicates.surrogatesUsed = 0;
      for (; child < end; child++) {
        const truth = predicates.truth(predicateOf[child], columns, row);
        if (truth === Truth.True) break;
        if (truth === Truth.Invalid) return INVALID;
        if (truth === Truth.False || strategy === "none") continue;
        if (strategy === "lastPrediction") return node;
        if (strategy !== "defaultChild" || Number.isNaN(this.defaultChild[node])) return MISSING;
        child = this.defaultChild[node] | 0;
        predicates.surrogatesUsed++;
        break;
      }
      if (child === end) return this.keepsLast ? node : MISSING;
      if (predicates.surrogatesUsed > 0) this.detours++;
      node = child;
    }
  }

  /**
   * Follows every branch that a missing value leaves open, and tells `reach` of each node where
   * one ends, with the branch's share of the records. False if it meets an invalid value.
   */
  fanOut(
    columns: readonly Float64Array[],
    row: number,
    records: Float64Array,
    reach: (node: number, share: number) => void,
  ): boolean {
    const truthOf = (node: number): Truth =>
      this.predicates.truth(this.predicateOf[node], columns, row);
    const atRoot = truthOf(0);
    const branches = atRoot === Truth.True ? [{ node: 0, share: 1 }] : [];
    for (const { node, share } of branches) {
      const [start, end] = [this.firstChild[node], this.firstChild[node + 1]];
      const open: number[] = [];
      for (let child = start; child < end; child++) {
        const truth = truthOf(child);
        if (truth === Truth.Invalid) return false;
        if (truth !== Truth.False) open.push(child);
        if (truth === Truth.True && (open.length === 1 || this.strategy === "aggregateNodes"))
          break;
      }
      if (open.length === 0 && (start === end || this.keepsLast)) reach(node, share);
      const total = open.reduce((sum, child) => sum + records[child], 0);
      for (const child of open) {
        branches.push({
          node: child,
          share: open.length === 1 ? share : (share * records[child]) / total,
        });
      }
    }
    return atRoot !== Truth.Invalid;
  }

  /** The choices of `walk`, from the leaves up. */
  private asSplits(): Splits {
    const { predicates, predicateOf, firstChild, strategy } = this;
    const list = new SplitList();
    const entries = new Int32Array(predicateOf.length);
    for (let node = entries.length - 1; node >= 0; node--) {
      const [start, end] = [firstChild[node], firstChild[node + 1]];
      const fallback =
        strategy === "lastPrediction" ? endAt(node) : entries[this.defaultChild[node]];
      let link = start === end || this.keepsLast ? endAt(node) : NO_NODE;
      for (let child = end - 1; child >= start; child--) {
        const unknown = strategy === "none" ? link : (fallback ?? NO_NODE);
        link = predicates.asSplits(predicateOf[child], list, entries[child], link, unknown);
      }
      entries[node] = link;
    }
    return list.finish(predicates.asSplits(predicateOf[0], list, entries[0], NO_NODE, NO_NODE));
  }

  private findDefaultChild(nodes: readonly Element[], at: number): number {
    const id = nodes[at].optionalText("defaultChild");
    const [start, end] = [this.firstChild[at], this.firstChild[at + 1]];
    if (id === undefined || start === end || this.strategy !== "defaultChild") return MISSING;
    for (let child = start; child < end; child++) {
      if (nodes[child].optionalText("id") === id) return child;
    }
    throw nodes[at].malformed(`has defaultChild=${JSON.stringify(id)}, but no such child`);
  }
}
