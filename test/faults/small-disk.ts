import { closeSync, mkdirSync, openSync, readFileSync, rmSync } from "node:fs";
import { statfsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Entrance } from "../services/live-stream.js";
import { startServer } from "../services/server-process.js";
import type { Bench } from "../services/side-by-side.js";

/** A disk runs out of either. With no inode, it also refuses folders and empty files. */
export const RESOURCES = ["blocks", "inodes"] as const;

export type Resource = (typeof RESOURCES)[number];

/** A real file system of a few megabytes, in a mount namespace of its own. */
export interface SmallDisk {
  /** Runs a program that finds the disk at `disk` in the bench's folder. */
  readonly enter: Entrance;
  /** Where this process finds what such a program calls `name`. */
  readonly path: (name: string) => string;
  /** Takes all but so many blocks of 4 KiB, or so many inodes. */
  fill(resource: Resource, left: number): void;
  /** Takes all, and then whatever a running command gives back, until `free`. */
  keepFull(resource: Resource): void;
  /** Gives back all that was taken. */
  free(): void;
}

export async function smallDisk(bench: Bench): Promise<SmallDisk> {
  mkdirSync(bench.path("disk"));
  // The holder ends with its input, so the mount cannot outlive this process.
  const setUp =
    "mount -t tmpfs -o size=16m,nr_inodes=2000,huge=never none disk && echo $$ >holder.pid && " +
    "echo up && exec cat";
  const unshare = ["--user", "--map-root-user", "--mount", "sh", "-c", setUp];
  const holder = await startServer("unshare", unshare, (log) => log.startsWith("up"), {
    cwd: bench.path(),
  });
  bench.atEnd(() => holder.stop());
  const pid = readFileSync(bench.path("holder.pid"), "utf8").trim();
  const path = (name: string) => join(`/proc/${pid}/root`, bench.path(name));
  const ballast = path("disk/ballast");
  const namespaces = ["--target", pid, "--user", "--preserve-credentials", "--mount", "--wd"];
  let [files, topUp] = [0, undefined as NodeJS.Timeout | undefined];
  bench.atEnd(() => clearInterval(topUp));

  const fill: SmallDisk["fill"] = (resource, left) => {
    const nextFile = () => join(ballast, `${files++}`);
    try {
      mkdirSync(ballast, { recursive: true });
      const { bavail, bsize, ffree } = statfsSync(ballast);
      if (resource === "inodes") {
        for (let n = left; n < ffree; n++) closeSync(openSync(nextFile(), "w"));
      } else if (bavail > left) {
        writeFileSync(nextFile(), Buffer.alloc((bavail - left) * bsize));
      }
    } catch (error) {
      // A running stream took the last of it.
      if ((error as NodeJS.ErrnoException).code !== "ENOSPC") throw error;
    }
  };
  return {
    enter: (command, args) => ["nsenter", [...namespaces, command, ...args]],
    path,
    fill,
    keepFull(resource) {
      fill(resource, 0);
      topUp = setInterval(() => fill(resource, 0), 5);
    },
    free() {
      clearInterval(topUp);
      rmSync(ballast, { recursive: true });
    },
  };
}
