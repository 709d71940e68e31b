import { randomBytes, randomUUID } from "node:crypto";
import { appendFile, writeFile } from "node:fs/promises";
import { UsageError } from "../../../core/errors.js";
import { RESULT_KINDS, rowsOf, type ResultKind } from "../../../core/records/results.js";
import { HIDDEN_PREFIX, join } from "../../volume/path.js";
import { volumeOf } from "../../volume/volume.js";
import { asUsageError, makeFolders, onDisk } from "../../write/disk.js";
import { ResultFileNames } from "./file-names.js";
import { resultEncoder, type ResultEncoder } from "./formats.js";
import type { ResultSink, ResultSinkSettings, ResultWriter } from "./sink.js";

const COPY_BYTES = 1 << 20;

/** A batch job replaces one file of scores and one of rejected rows. A stream adds files. */
export function resultFiles({ uri, sinkId, layout, format, live }: ResultSinkSettings): ResultSink {
  const names = new ResultFileNames(uri, format);
  const { folder } = names;
  const volume = volumeOf(folder);
  const staging = join(folder, `${HIDDEN_PREFIX}scores-${sinkId}`);
  const encoders: Partial<Record<ResultKind, Promise<ResultEncoder>>> = {};
  const encoderOf = (kind: ResultKind): Promise<ResultEncoder> =>
    (encoders[kind] ??= resultEncoder(names.format, layout[kind]));

  function stagingWriter(): ResultWriter {
    const parts = new Map<ResultKind, string>();
    return {
      write: (batch) =>
        onDisk(folder, async () => {
          const { kind } = batch;
          const workbench = volume.workbench(staging);
          if (!parts.has(kind)) {
            await makeFolders(workbench);
            parts.set(kind, `${kind}-${randomUUID()}`);
          }
          const bytes = (await encoderOf(kind)).encode(rowsOf(batch));
          await appendFile(join(workbench, parts.get(kind)!), bytes);
        }),
      flush: () =>
        onDisk(folder, async () => {
          const receipts = [...parts.values()];
          parts.clear();
          for (const name of receipts) {
            await volume.deliver(join(volume.workbench(staging), name), staging);
          }
          return receipts;
        }),
      close: () => Promise.resolve(),
    };
  }

  function liveWriter(): ResultWriter {
    const pieces: Record<ResultKind, Buffer[]> = { scores: [], rejected: [] };
    return {
      async write(batch) {
        pieces[batch.kind].push((await encoderOf(batch.kind)).encode(rowsOf(batch)));
      },
      async flush() {
        const time = new Date().toISOString().replace(/[-:.]/g, "");
        const stamp = `${time}-${randomBytes(4).toString("hex")}`;
        for (const kind of RESULT_KINDS.filter((one) => pieces[one].length > 0)) {
          const bytes = Buffer.concat([(await encoderOf(kind)).header, ...pieces[kind].splice(0)]);
          await onDisk(folder, () => volume.replace(names.pathOf(kind, stamp), bytes));
        }
        return [];
      },
      close: () => Promise.resolve(),
    };
  }

  /** Gives the path of a whole file in the staging folder. */
  async function joined(kind: ResultKind, receipts: readonly string[]): Promise<string> {
    const parts = receipts.filter((one) => one.startsWith(kind)).map((one) => join(staging, one));
    const { header } = await encoderOf(kind);
    const whole = join(staging, `whole-${kind}`);
    if (volume.concatenate) {
      await volume.replace(`${whole}-header`, header);
      await volume.concatenate([`${whole}-header`, ...parts], whole);
      return whole;
    }
    await writeFile(whole, header);
    for (const part of parts) {
      await writeFile(whole, volume.stream(part, { pieceBytes: COPY_BYTES }), { flag: "a" });
    }
    await volume.syncFile(whole);
    return whole;
  }

  return {
    async check() {
      try {
        await volume.requireWritable(folder);
        for (const path of RESULT_KINDS.map((kind) => names.pathOf(kind))) {
          if ((await volume.kindOf(path)) !== "folder") continue;
          throw new UsageError(`${path} is a folder. Move it, or choose another sink.`);
        }
      } catch (error) {
        throw asUsageError(error, folder);
      }
    },
    openWriter: live ? liveWriter : stagingWriter,
    commit: (receipts, summary) =>
      onDisk(folder, async () => {
        await volume.makeFolder(staging);
        const [scores, rejected] = [
          await joined("scores", receipts),
          await joined("rejected", receipts),
        ];
        await volume.withLock(folder, async (confirmHeld) => {
          confirmHeld();
          await volume.publish(rejected, names.pathOf("rejected"));
          await volume.publish(scores, names.pathOf("scores"));
          await volume.replace(names.summary, `${JSON.stringify(summary, null, 2)}\n`);
        });
      }),
    cleanUp: () => onDisk(folder, () => volume.removeFolder(staging)),
  };
}
