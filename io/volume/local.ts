import { createReadStream } from "node:fs";
import { readFile, readdir, rename, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { forEachFile, makeFolders, removeIfEmpty, requireWritable } from "../write/disk.js";
import { syncFile, syncFolder, unlessMissing } from "../write/disk.js";
import { makeFolder, replaceFile, sweepDrafts } from "../write/durable.js";
import { withSinkLock } from "../write/lock.js";
import type { Volume } from "./volume.js";

export const localVolume: Volume = {
  async kindOf(path) {
    const stats = await unlessMissing(stat(path));
    return stats && (stats.isDirectory() ? "folder" : "file");
  },
  async stat(path) {
    const stats = await unlessMissing(stat(path));
    if (!stats) return undefined;
    const { ino, size, mtimeMs } = stats;
    return { size, modifiedMs: mtimeMs, version: `${ino} ${size} ${mtimeMs}` };
  },
  async names(folder, start = "") {
    return ((await unlessMissing(readdir(folder))) ?? []).filter((name) => name.startsWith(start));
  },
  read: (path) => unlessMissing(readFile(path)),
  stream: (path, { start, end = Infinity, pieceBytes } = {}) =>
    createReadStream(path, { start, end: end - 1, highWaterMark: pieceBytes }),

  replace: replaceFile,
  remove: (path) => rm(path, { force: true }),
  removeFolder: (folder) => rm(folder, { recursive: true, force: true, maxRetries: 3 }),

  workbench: (staging) => staging,
  deliver: () => Promise.resolve(),
  syncFile: (path) => syncFile(path),
  async publish(from, to) {
    await makeFolders(dirname(to));
    await unlessMissing(rename(from, to));
  },

  withLock: withSinkLock,

  requireWritable: (...folders) => forEachFile(folders, requireWritable),
  makeFolder,
  syncFolder,
  removeIfEmpty,
  sweepDrafts,
};
