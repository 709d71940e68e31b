import { appendFile } from "node:fs/promises";
import { basename } from "node:path";
import { addTo } from "../../core/group-by.js";
import type { Region } from "../../core/region.js";
import type { RowKind } from "../../core/rows.js";
import type { FileFormat } from "../sink.js";
import { join } from "../volume/path.js";
import { volumeOf } from "../volume/volume.js";
import type { Changes } from "./journal.js";
import type { Row } from "./kinds.js";
import type { Layout, SinkFile } from "./layout.js";
import type { Part } from "./part-writer.js";
import { Spool } from "./spool.js";
import type { Staging } from "./staging.js";
import { readRows, siftRows } from "./stored-rows.js";

/** The staged pieces of the files of one kind that a commit will put in the sink. */
export class Pieces {
  /** By path in the sink: the staged files that together make it. */
  private readonly pieces = new Map<string, string[]>();

  constructor(
    private readonly layout: Layout,
    private readonly staging: Staging,
    private readonly kind: RowKind,
  ) {}

  has(path: string): boolean {
    return this.pieces.has(path);
  }

  addPart(path: string, part: Part): void {
    this.addPiece(path, join(this.staging.folder, part.name));
  }

  async moves(except?: ReadonlySet<string>): Promise<Changes["moves"]> {
    const moves: Changes["moves"] = [];
    for (const [to, pieces] of this.pieces) {
      if (!except?.has(to)) moves.push({ from: await this.joined(pieces), to });
    }
    return moves;
  }

  /** Stages each row as a piece of the sink's file that `pathFor` names, if it names one. */
  async copy(
    batches: AsyncIterable<Row[]>,
    format: FileFormat,
    pathFor: (row: Row) => string | undefined,
  ): Promise<void> {
    const spool = await Spool.open(this.staging, this.kind, format);
    const staged = new Map<string, string>();
    for await (const rows of batches) {
      for (const row of rows) {
        const path = pathFor(row);
        if (path === undefined) continue;
        let piece = staged.get(path);
        if (!piece) staged.set(path, (piece = this.staging.newPath()));
        if (spool.add(piece, row)) await spool.drain(piece);
      }
    }
    await spool.flush();
    for (const [path, piece] of staged) this.addPiece(path, piece);
  }

  /** Stages the file's rows that lie outside the regions, and returns whether it has any inside. */
  async copyOutside(
    file: SinkFile,
    regions: readonly Region[],
    isInside: (row: Row) => boolean,
  ): Promise<boolean> {
    const path = this.layout.pathOf(file);
    const batches = siftRows(join(this.layout.root, path), file.format, regions);
    const unparsed = this.staging.newPath();
    let [passesLines, losesRows] = [false, false];
    async function* parsed(): AsyncGenerator<Row[]> {
      for await (const { rows, passed } of batches) {
        if (passed.length > 0) await appendFile(unparsed, `${passed.join("\n")}\n`);
        passesLines ||= passed.length > 0;
        losesRows ||= rows.some(isInside);
        yield rows;
      }
    }
    await this.copy(parsed(), file.format, (row) => (isInside(row) ? undefined : path));
    if (passesLines) this.addPiece(path, unparsed);
    return losesRows;
  }

  private addPiece(path: string, piece: string): void {
    addTo(this.pieces, path, piece);
  }

  /** One file for each name, so that names do not depend on how a runner cut its bundles. */
  private async joined(pieces: readonly string[]): Promise<string> {
    if (pieces.length === 1) return pieces[0];
    const { headerBytes } = await Spool.open(this.staging, this.kind, this.layout.format);
    const whole = this.staging.newPath();
    const { folder } = this.staging;
    const { concatenate } = volumeOf(folder);
    if (concatenate && headerBytes === 0 && pieces.every((piece) => piece.startsWith(folder))) {
      const target = join(folder, basename(whole));
      await concatenate(pieces, target);
      return target;
    }
    for (const [index, piece] of pieces.entries()) {
      const options = { start: index === 0 ? 0 : headerBytes, pieceBytes: 1 << 20 };
      for await (const bytes of volumeOf(piece).stream(piece, options)) {
        await appendFile(whole, bytes);
      }
    }
    return whole;
  }

  readPart(part: Part): AsyncIterable<Row[]> {
    return readRows(join(this.staging.folder, part.name), this.kind, this.layout.format);
  }

  readStored(file: SinkFile): AsyncIterable<Row[]> {
    return readRows(join(this.layout.root, this.layout.pathOf(file)), this.kind, file.format);
  }
}
