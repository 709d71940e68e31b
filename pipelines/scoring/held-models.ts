import { addTo } from "../../core/group-by.js";
import { currentOf, type KeptModel, type ModelLabel } from "../../core/routing/shelf.js";
import { reportRefusal } from "./intake.js";
import type { ModelStore } from "./router.js";

type Held = ModelLabel & Pick<KeptModel, "bytes">;

/** Models with their bytes in memory. */
export class HeldModels implements ModelStore {
  protected readonly byKey = new Map<string, Held[]>();

  constructor(private readonly nowMs: number) {}

  add(models: readonly KeptModel[]): this {
    for (const { label, bytes } of models) addTo(this.byKey, label.key, { ...label, bytes });
    return this;
  }

  current(key: string): ModelLabel | undefined {
    return currentOf(this.byKey.get(key) ?? [], this.nowMs);
  }

  bytesOf(label: ModelLabel): Uint8Array {
    return (label as Held).bytes;
  }
}

/** A batch job's models. None is tried until a record asks for it, so a key keeps its older ones. */
export class Candidates extends HeldModels {
  refuse({ key, id }: ModelLabel, message: string): void {
    reportRefusal({ key, message });
    const others = this.byKey.get(key)!.filter((one) => one.id !== id);
    this.byKey.set(key, others);
  }
}
