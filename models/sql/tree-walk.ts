import type { Element } from "../pmml/element.js";
import { STRATEGIES } from "../pmml/tree-walk.js";
import { power } from "./arithmetic.js";
import { any, type Branch, cases, FALSE, not, NULL, num, ONE, TRUE, when, ZERO } from "./logic.js";
import type { Plan } from "./plan.js";
import { type Predicate, predicateIn } from "./predicates.js";
import type { Scope } from "./scope.js";

/** A deeper branch becomes a column of its own, since engines limit how far CASE nests. */
const LEVELS_PER_COLUMN = 12;

export interface TreeNode {
  readonly element: Element;
  /** In the order of the file, from 0. */
  readonly position: number;
  readonly predicate: Predicate;
  readonly children: readonly TreeNode[];
}

/** What a walk gives at each of its ends. */
interface Ends {
  readonly at: (node: TreeNode) => string;
  readonly missing: string;
  readonly invalid: string;
  /** Changes what the walk below a step gives, knowing where that step was a detour. */
  readonly step?: (below: string, isDetour: string) => string;
}

export class Tree {
  readonly nodes: TreeNode[] = [];
  readonly strategy: (typeof STRATEGIES)[number];
  readonly keepsLast: boolean;
  private readonly plan: Plan;

  constructor(model: Element, scope: Scope) {
    this.plan = scope.plan;
    this.strategy = model.choice("missingValueStrategy", STRATEGIES, "none");
    const endings = { returnNullPrediction: false, returnLastPrediction: true };
    this.keepsLast = model.lookUp("noTrueChildStrategy", endings, "returnNullPrediction");
    const read = (element: Element): TreeNode => {
      element.allow("id", "recordCount", "defaultChild");
      const children: TreeNode[] = [];
      const predicate = predicateIn(element, scope);
      const node = { element, position: this.nodes.length, predicate, children };
      this.nodes.push(node);
      for (const child of element.all("Node")) children.push(read(child));
      return node;
    };
    read(model.child("Node"));
  }

  /** What `at` gives for the node that scores a row. */
  result(at: Ends["at"]): string {
    return this.walk({ at, missing: NULL, invalid: NULL });
  }

  isInvalid(): string {
    return this.walk({ at: () => FALSE, missing: FALSE, invalid: TRUE });
  }

  /** `penalty` once for each step that took a default child or a surrogate. */
  discount(penalty: number): string {
    const step = (below: string, isDetour: string): string =>
      isDetour === FALSE ? below : `${this.plan.store(below)} + ${when(isDetour, ONE, ZERO)}`;
    const detours = this.walk({ at: () => ZERO, missing: ZERO, invalid: ZERO, step });
    return detours === ZERO ? ONE : power(this.plan, num(penalty), detours);
  }

  private walk(ends: Ends): string {
    const [root] = this.nodes;
    const branches: Branch[] = [
      [root.predicate.invalid, ends.invalid],
      [root.predicate.holds, this.below(root, ends, 1)],
    ];
    return this.plan.store(cases(branches, ends.missing));
  }

  private below(node: TreeNode, ends: Ends, level: number): string {
    const { children } = node;
    if (children.length === 0) return ends.at(node);
    const fallback = this.defaultChild(node);
    const branches: Branch[] = [];
    const asked = new Set([FALSE]);
    const ask = (condition: string): string => {
      const isNew = !asked.has(condition);
      asked.add(condition);
      return isNew ? condition : FALSE;
    };
    const stop = (): string => (this.strategy === "lastPrediction" ? ends.at(node) : ends.missing);
    const results = children.map((child) => this.below(child, ends, level + 1));
    const step = (at: number, isDetour: string): string =>
      ends.step?.(results[at], isDetour) ?? results[at];

    // The default child's branch must be written once, or the query would double at each level.
    const toDefault: Branch[] = [];
    const detours: string[] = [];
    children.forEach(({ predicate }, at) => {
      const invalid = ask(predicate.invalid);
      const unknown = this.strategy === "none" ? FALSE : ask(predicate.unknown);
      detours.push(predicate.detours);
      branches.push([invalid, ends.invalid]);
      if (fallback < 0) branches.push([unknown, unknown === FALSE ? NULL : stop()]);
      if (at !== fallback) branches.push([predicate.holds, step(at, any(detours))]);
      toDefault.push(
        [invalid, "0"],
        [unknown, "2"],
        [predicate.holds, at === fallback ? "1" : "0"],
      );
    });
    if (fallback >= 0) {
      const way = this.plan.store(cases(toDefault, "0"));
      const isDetour = any([`${way} = 2`, ...detours.slice(0, fallback + 1)]);
      branches.unshift([not(`${way} = 0`), step(fallback, isDetour)]);
    }
    const isExhaustive = children.some(({ predicate }) => predicate.holds === TRUE);
    const sql = cases(branches, this.keepsLast && !isExhaustive ? ends.at(node) : ends.missing);
    return level % LEVELS_PER_COLUMN === 0 ? this.plan.store(sql) : sql;
  }

  /** Its position among the node's children, or -1. */
  private defaultChild({ element, children }: TreeNode): number {
    const id = element.optionalText("defaultChild");
    if (id === undefined || this.strategy !== "defaultChild") return -1;
    return children.findIndex((child) => child.element.optionalText("id") === id);
  }
}
