import { promisify } from "node:util";
import * as zlib from "node:zlib";
import { Type, type Schema } from "avsc";
import { uncompress } from "snappyjs";
import { messageOf } from "../../core/errors.js";
import { quote } from "../../core/fault.js";
import { carefulType, decodeAt, type Counted } from "./avro-types.js";
import { DamagedFile, type Pieces } from "./bytes.js";
import { MAX_AVRO_BLOCK_BYTES, MIB } from "./limits.js";

export interface AvroBlock {
  /** The same object for each block of a file. */
  readonly schema: Schema;
  readonly count: number;
  readonly bytes: Buffer;
}

interface Header {
  readonly meta: Partial<Record<string, Counted<Buffer>>>;
  readonly sync: Buffer;
}

interface Frame {
  readonly count: number;
  readonly data: Buffer;
  readonly sync: Buffer;
}

const SYNC = { type: "fixed", name: "Sync", size: 16 } as const;

/** A block's count and length, and the marker after it. */
const FRAMING_BYTES = 10 + 10 + SYNC.size;
const TOO_LARGE = `a block is over the limit of ${MAX_AVRO_BLOCK_BYTES / MIB} MiB`;

const HEADER = carefulType({
  type: "record",
  name: "Header",
  fields: [
    { name: "magic", type: { type: "fixed", name: "Magic", size: 4 } },
    { name: "meta", type: { type: "map", values: "bytes" } },
    { name: "sync", type: SYNC },
  ],
});

const FRAME = Type.forSchema({
  type: "record",
  name: "Frame",
  fields: [
    { name: "count", type: "long" },
    { name: "data", type: "bytes" },
    { name: "sync", type: SYNC },
  ],
});

const CODECS = new Map<string, (data: Buffer) => Buffer>([
  ["null", (data) => data],
  ["deflate", (data) => zlib.inflateRawSync(data, inflating(data))],
  ["snappy", unsnappy],
]);

/** Most blocks then fit in one buffer. zlib's default is many small ones, and a copy of them all. */
function inflating(data: Buffer): zlib.ZlibOptions {
  const chunkSize = Math.min(
    zlib.constants.Z_DEFAULT_CHUNK + 4 * data.length,
    MAX_AVRO_BLOCK_BYTES,
  );
  return { chunkSize, maxOutputLength: MAX_AVRO_BLOCK_BYTES };
}

function unsnappy(data: Buffer): Buffer {
  const bytes = uncompress(data.subarray(0, -4), MAX_AVRO_BLOCK_BYTES);
  // zlib has had crc32 since Node 20.15.
  if ("crc32" in zlib && zlib.crc32(bytes) !== data.readUInt32BE(data.length - 4)) {
    throw new Error("a block's checksum is wrong");
  }
  return bytes;
}

export function damagedAvro(detail: string): DamagedFile {
  return new DamagedFile(`damaged file: ${detail}. Copy or export the Avro file again`);
}

function asDamage(error: unknown): DamagedFile {
  if (error instanceof DamagedFile) return error;
  const message = messageOf(error);
  // zlib and snappyjs each name the bound that they were given, in their own words.
  return damagedAvro(message.includes(String(MAX_AVRO_BLOCK_BYTES)) ? TOO_LARGE : message);
}

/**
 * The decompressed blocks of an Avro container. The library's own stream is not used, because it
 * ends in silence on a file that is cut short and sets no bound on a block.
 */
export function avroBlocks(pieces: Pieces): AsyncGenerator<AvroBlock, void> {
  return unpacked(pieces, unpack);
}

const inflateAside = promisify(zlib.inflateRaw);

/** The same for a small container in memory, whose blocks are all inflated on other threads. */
export async function* allAvroBlocks(bytes: Buffer): AsyncGenerator<AvroBlock, void> {
  const packed: Packed[] = [];
  for await (const one of unpacked([bytes], (one) => one)) packed.push(one);
  const blocks = packed.map(async (one) => {
    const { codec, data } = one;
    return codec === "deflate"
      ? filled(one, await inflateAside(data, inflating(data)))
      : unpack(one);
  });
  yield* await Promise.all(blocks).catch((error: unknown) => {
    throw asDamage(error);
  });
}

/** A block as it is stored. */
interface Packed extends Omit<AvroBlock, "bytes"> {
  readonly codec: string;
  readonly data: Buffer;
}

function unpack(packed: Packed): AvroBlock {
  return filled(packed, CODECS.get(packed.codec)!(packed.data));
}

function filled({ schema, count }: Packed, bytes: Buffer): AvroBlock {
  if (count < 0 || count > bytes.length) throw new Error("a block's count is wrong");
  return { schema, count, bytes };
}

async function* unpacked<Block>(
  pieces: Pieces,
  open: (packed: Packed) => Block,
): AsyncGenerator<Block, void> {
  const frames = new Frames();
  let decode: ((frame: Frame) => Packed) | undefined;
  function* ready(): Generator<Block, void> {
    try {
      if (!decode) {
        const header = frames.take<Header>(HEADER);
        if (!header) return;
        decode = decoderFor(header);
      }
      for (let frame; (frame = frames.take<Frame>(FRAME));) yield open(decode(frame));
    } catch (error) {
      throw asDamage(error);
    }
  }

  for await (const piece of pieces) {
    frames.append(piece);
    yield* ready();
    if (frames.waitingBytes > MAX_AVRO_BLOCK_BYTES + FRAMING_BYTES) {
      throw damagedAvro(TOO_LARGE);
    }
  }
  if (!decode || frames.waitingBytes > 0) throw damagedAvro("it ends in the middle of a block");
}

function decoderFor({ meta, sync }: Header): (frame: Frame) => Packed {
  const codec = meta["avro.codec"]?.item.toString() ?? "null";
  if (!CODECS.has(codec)) {
    const fix = `Write the file with one of ${[...CODECS.keys()].join(", ")}`;
    throw new DamagedFile(`unsupported Avro codec: ${quote(codec)}. ${fix}`);
  }
  const schema = JSON.parse(meta["avro.schema"]?.item.toString() ?? "") as Schema;
  return (frame) => {
    if (!frame.sync.equals(sync)) throw new Error("a block does not end in the file's marker");
    return { schema, codec, count: frame.count, data: frame.data };
  };
}

/** Bytes that wait until they hold a whole value. */
class Frames {
  private bytes = Buffer.alloc(0);
  private start = 0;
  private end = 0;

  get waitingBytes(): number {
    return this.end - this.start;
  }

  append(piece: Buffer): void {
    if (this.end + piece.length > this.bytes.length) {
      const larger = Buffer.allocUnsafe(2 * this.waitingBytes + piece.length);
      this.end = this.bytes.copy(larger, 0, this.start, this.end);
      this.start = 0;
      this.bytes = larger;
    }
    this.end += piece.copy(this.bytes, this.end);
  }

  take<T>(type: Type): T | undefined {
    if (this.waitingBytes === 0) return undefined;
    const decoded = decodeAt<T>(type, this.bytes.subarray(0, this.end), this.start);
    if (!decoded) return undefined;
    this.start = decoded.offset;
    return decoded.value;
  }
}
