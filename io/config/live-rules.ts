import type { Plant } from "../../core/plant/plant.js";
import { Loader } from "./loader.js";
import type { LiveSettings } from "./settings.js";

export { checkedLiveSettings, type LiveSettings } from "./settings.js";

interface Shared {
  readonly key: string;
  readonly loader: Loader;
  readonly loaded: Promise<void>;
  users: number;
  pinned?: Plant;
}

/** By content, since each step of a job has its own copy of the plant and the settings. */
const sharedLoaders = new Map<string, Shared>();

/**
 * A plant with its live config, refreshed in the background. All that are open in one process with
 * equal plants and settings share a loader: they switch together, and a store is asked once.
 */
export class LiveRules {
  private isClosed = false;

  private constructor(private readonly shared: Shared) {}

  /**
   * Rejects unless every config loads: with a `UsageError` if the settings or a config are wrong,
   * and with a `RunError` if a store is down. A bad entry is only reported.
   */
  static async open(base: Plant, settings: LiveSettings): Promise<LiveRules> {
    const { models, formulas, server, ttlMs, timeoutMs } = settings;
    const key = JSON.stringify([models, formulas, server, ttlMs, timeoutMs, base]);
    let shared = sharedLoaders.get(key);
    if (shared === undefined) {
      const loader = new Loader(base, settings);
      const loaded = loader.loadFirst().then(() => loader.keepFresh());
      sharedLoaders.set(key, (shared = { key, loader, loaded, users: 0 }));
    }
    shared.users++;
    const rules = new LiveRules(shared);
    try {
      await shared.loaded;
    } catch (error) {
      await rules.close();
      throw error;
    }
    return rules;
  }

  /** Never waits. It is the very same object until the merged plant changes. */
  current(): Plant {
    return this.shared.pinned ?? this.shared.loader.plant;
  }

  /** Gives the latest plant, and holds all that share the loader to it until the next call. */
  pin(): Plant {
    return (this.shared.pinned = this.shared.loader.plant);
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    if (--this.shared.users > 0) return;
    sharedLoaders.delete(this.shared.key);
    await this.shared.loader.close();
  }
}

/** The plant with its live config as it is now, for a batch run. Rejects as `LiveRules.open` does. */
export async function loadRulesOnce(base: Plant, settings: LiveSettings): Promise<Plant> {
  const loader = new Loader(base, settings);
  await loader.loadFirst();
  return loader.plant;
}

/** As `loadRulesOnce`, but the load and its bad entries are left for the job to tell of. */
export async function checkRules(base: Plant, settings: LiveSettings): Promise<Plant> {
  return (await new Loader(base, settings).tryOut()).merged.plant;
}
