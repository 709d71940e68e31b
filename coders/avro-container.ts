import { Type } from "avsc";

export const SYNC_BYTES = 16;

const MAGIC = Buffer.from("Obj\x01");
const METADATA = Type.forSchema({ type: "map", values: "string" });
const LONG = Type.forSchema("long");

/** The start of an Avro container whose blocks are deflated. */
export function containerHeader(schema: object, formatVersion: number, sync: Buffer): Buffer {
  const metadata = METADATA.toBuffer({
    "avro.schema": JSON.stringify(schema),
    "avro.codec": "deflate",
    format_version: `${formatVersion}`,
  });
  return Buffer.concat([MAGIC, metadata, sync]);
}

/** A block's bytes, for a caller that joins many blocks with one copy. */
export function blockParts(records: number, deflated: Buffer, sync: Buffer): Buffer[] {
  return [LONG.toBuffer(records), LONG.toBuffer(deflated.length), deflated, sync];
}

export function containerBlock(records: number, deflated: Buffer, sync: Buffer): Buffer {
  return Buffer.concat(blockParts(records, deflated, sync));
}
