// What Linux tells of a process and those that it started. Elsewhere it has none, and no size.
import { readdir, readFile } from "node:fs/promises";

function procFile(path: string): Promise<string> {
  return readFile(`/proc/${path}`, "utf8").catch(() => "");
}

/** A process's id, and those of all its descendants. */
export async function familyOf(pid: number): Promise<number[]> {
  const threads = await readdir(`/proc/${pid}/task`).catch(() => []);
  const lists = await Promise.all(threads.map((id) => procFile(`${pid}/task/${id}/children`)));
  const children = (lists.join(" ").match(/\d+/g) ?? []).map(Number);
  return [pid, ...(await Promise.all(children.map(familyOf))).flat()];
}

export async function residentBytes(pids: readonly number[]): Promise<number> {
  const statuses = await Promise.all(pids.map((pid) => procFile(`${pid}/status`)));
  return statuses.reduce(
    (sum, text) => sum + 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(text)?.[1] ?? 0),
    0,
  );
}

export function killAll(pids: readonly number[]): void {
  for (const pid of pids) {
    try {
      process.kill(pid, "SIGKILL");
    } catch {
      // It ended on its own since it was listed.
    }
  }
}
