import { firstFew } from "../../core/counted.js";
import { RunError, UsageError } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { didYouMean } from "../../core/suggest.js";
import { HttpError } from "../http/http-error.js";
import type { ServedModel } from "./served-model.js";
import type { ModelSupply } from "./shelf.js";

export interface ModelChoice {
  readonly name: string;
  /** Absent: the default. */
  readonly version?: string;
}

const MAX_NAMED = 10;

/** Some names for a message. */
export function listed(names: readonly string[]): string {
  return firstFew(names, MAX_NAMED, quote);
}

/** All that is served. A name belongs to the first supply that has it. */
export class ModelCatalog {
  constructor(private readonly supplies: readonly ModelSupply[]) {}

  names(): string[] {
    const all = new Set(this.supplies.flatMap((supply) => [...supply.names()]));
    return [...all].filter((name) => this.has({ name }));
  }

  /** Those that a request may name. */
  versionsOf(name: string): string[] {
    return (this.supplyOf(name)?.versionsOf(name) ?? []).filter((one) => one !== undefined);
  }

  has({ name, version }: ModelChoice): boolean {
    if (version !== undefined) return this.versionsOf(name).includes(version);
    return Boolean(this.supplyOf(name)?.versionsOf(name)?.length);
  }

  /** Whether the name is a model's that is not served: it was removed, or has not loaded. */
  lacks(name: string): boolean {
    return this.supplies.some((supply) => supply.knows(name)) && !this.has({ name });
  }

  /** All of `work` sees one model, whatever is swapped meanwhile. */
  async using<T>(choice: ModelChoice, work: (model: ServedModel) => T | Promise<T>): Promise<T> {
    if (!this.has(choice)) throw new HttpError(404, this.absence(choice));
    const { name, version } = choice;
    const supply = this.supplyOf(name)!;
    const loan = await supply
      .borrow(name, version ?? supply.versionsOf(name)!.at(-1))
      .catch((error: unknown) => {
        if (!(error instanceof RunError || error instanceof UsageError)) throw error;
        throw new HttpError(503, `The model ${quote(name)} cannot be loaded: ${error.message}`);
      });
    try {
      return await work(loan.model);
    } finally {
      loan.giveBack();
    }
  }

  private supplyOf(name: string): ModelSupply | undefined {
    return this.supplies.find((supply) => supply.versionsOf(name));
  }

  private absence({ name, version = "" }: ModelChoice): string {
    if (this.has({ name })) {
      const known = listed(this.versionsOf(name)) || "none";
      return `The model ${quote(name)} has no version ${quote(version)}. It has ${known}.`;
    }
    if (this.lacks(name)) {
      return `The model ${quote(name)} was removed, or has not loaded. See the server's log.`;
    }
    const names = this.names();
    const hint = didYouMean(name, names) || ` The server has ${listed(names) || "none yet"}.`;
    return `No model is named ${quote(name)}.${hint}`;
  }
}
