import { Type } from "avsc";

const LONG = Type.forSchema("long");
const BYTES = Type.forSchema("bytes");
const META = Type.forSchema({ type: "map", values: "string" });
const SYNC = Buffer.alloc(16, "sync");

/** An Avro container around whatever it is given, which no library would write. */
export function avroFile(
  schema: string,
  blocks: readonly (readonly [records: number, stored: Buffer])[],
  codec = "null",
): Buffer {
  return Buffer.concat([
    Buffer.from("Obj\x01"),
    META.toBuffer({ "avro.schema": schema, "avro.codec": codec }),
    SYNC,
    ...blocks.flatMap(([count, stored]) => [LONG.toBuffer(count), BYTES.toBuffer(stored), SYNC]),
  ]);
}
