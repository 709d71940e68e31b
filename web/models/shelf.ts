import { addTo } from "../../core/group-by.js";
import type { ServedModel } from "./served-model.js";

/** A model that stays open until it is given back, even if it is replaced meanwhile. */
export interface Loan {
  readonly model: ServedModel;
  giveBack(): void;
}

/** Where models come from. */
export interface ModelSupply {
  names(): Iterable<string>;
  /** The default is the last. Undefined if the name is unknown, and empty if it was removed. */
  versionsOf(name: string): readonly (string | undefined)[] | undefined;
  /** Whether this is a model's name, even if that model was removed or has never loaded. */
  knows(name: string): boolean;
  /** The name and the version are among those listed at the moment of the call. */
  borrow(name: string, version: string | undefined): Promise<Loan>;
  close(): Promise<void>;
}

/** Closes a model once its supply and its last request have let go of it. */
export class Holders {
  private readonly counts = new Map<ServedModel, number>();

  hold(model: ServedModel): void {
    this.counts.set(model, (this.counts.get(model) ?? 0) + 1);
  }

  release(model: ServedModel): void {
    const left = this.counts.get(model)! - 1;
    if (left > 0) return void this.counts.set(model, left);
    this.counts.delete(model);
    model.close?.();
  }

  lend(model: ServedModel): Loan {
    this.hold(model);
    return { model, giveBack: () => this.release(model) };
  }
}

/** A supply whose models are all open. */
export class Shelf implements ModelSupply {
  private byName = new Map<string, ServedModel[]>();
  private readonly known = new Set<string>();
  private readonly holders = new Holders();

  /** Changes all that it holds at one stroke. Of one name's models, the last is the default. */
  stock(models: readonly ServedModel[]): void {
    const old = [...this.byName.values()].flat();
    this.byName = new Map();
    this.expect(models);
    for (const model of models) {
      addTo(this.byName, model.name, model);
      this.holders.hold(model);
    }
    for (const model of old) this.holders.release(model);
  }

  /** Tells of the names that should have a model, whether or not they get one. */
  protected expect(named: readonly { readonly name: string }[]): void {
    for (const { name } of named) this.known.add(name);
  }

  knows(name: string): boolean {
    return this.known.has(name);
  }

  names(): Iterable<string> {
    return this.byName.keys();
  }

  versionsOf(name: string): (string | undefined)[] | undefined {
    return this.byName.get(name)?.map(({ version }) => version);
  }

  borrow(name: string, version: string | undefined): Promise<Loan> {
    const model = this.byName.get(name)!.findLast((one) => one.version === version)!;
    return Promise.resolve(this.holders.lend(model));
  }

  close(): Promise<void> {
    this.stock([]);
    return Promise.resolve();
  }
}
