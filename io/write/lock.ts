import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { RunError } from "../../core/errors.js";
import { HIDDEN_PREFIX } from "../volume/path.js";

/** The holder touches its lock as it works. One untouched for this long has lost its holder. */
const STALE_MS = 10_000;
const RETRY_MS = 50;

/** As `Volume.withLock`, on a disk. */
export async function withSinkLock(
  root: string,
  work: (confirmHeld: () => void) => Promise<void>,
  giveUp?: AbortSignal,
): Promise<void> {
  // `import()` would start Node's loader of ES modules, which a plain run has no other use for.
  const { lock } = createRequire(__filename)("proper-lockfile") as typeof import("proper-lockfile");
  let lost = false;
  const options = {
    lockfilePath: join(root, `${HIDDEN_PREFIX}lock`),
    stale: STALE_MS,
    update: STALE_MS / 10,
    onCompromised: () => (lost = true),
  };
  let release: (() => Promise<void>) | undefined;
  while (!release) {
    try {
      release = await lock(root, options);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ELOCKED") throw error;
      if (giveUp?.aborted) return;
      await sleep(RETRY_MS);
    }
  }
  try {
    await work(() => {
      if (!lost) return;
      throw new RunError(
        `${root}: this run stalled, and lost its lock on the folder. Run it again.`,
      );
    });
  } finally {
    if (!lost) await release();
  }
}
