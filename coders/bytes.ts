/** Bytes that are not what their coder wrote. */
export class CorruptDataError extends Error {
  override readonly name = "CorruptDataError";
}

/** A step under this size, with a bias under 128, takes at most two bytes. */
const SHORT_STEP = 8000;

/** A growing buffer. Integers may use all 53 bits of a double; doubles are big-endian. */
export class ByteWriter {
  length = 0;
  private buffer = Buffer.allocUnsafe(256);
  private view = viewOf(this.buffer);

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  raw(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Seven bits a byte, least first. */
  varint(value: number): void {
    this.reserve(8);
    const { buffer } = this;
    let rest = value;
    if (value > 0x7fffffff) {
      // Four bytes at once, since an archive holds epoch milliseconds for each reading.
      rest = Math.floor(value / 2 ** 28);
      const low = (value - rest * 2 ** 28) | 0;
      const spread =
        (low & 0x7f) | ((low << 1) & 0x7f00) | ((low << 2) & 0x7f0000) | ((low << 3) & 0x7f000000);
      this.view.setInt32(this.length, spread | 0x80808080, true);
      this.length += 4;
    }
    for (rest |= 0; rest > 127; rest >>= 7) buffer[this.length++] = rest | 128;
    buffer[this.length++] = rest;
  }

  /**
   * `varint(bias + zigzag(value))`, for the steps of a column. A step's sign and size are noise, so
   * the usual ones are written with no branch on either, which the processor would guess wrong.
   */
  step(value: number, bias: number): void {
    if (!(Math.abs(value) < SHORT_STEP)) return this.varint(bias + zigzag(value));
    this.reserve(2);
    const code = bias + ((value << 1) ^ (value >> 31));
    const more = (127 - code) >>> 31;
    this.view.setUint16(this.length, (code & 127) | (more << 7) | ((code >> 7) << 8), true);
    this.length += 1 + more;
  }

  double(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.length, value);
    this.length += 8;
  }

  text(value: string): void {
    const byteLength = Buffer.byteLength(value);
    this.varint(byteLength);
    this.utf8(value, byteLength);
  }

  /** Text with no length before it. `byteLength` is as `Buffer.byteLength` gives it. */
  utf8(value: string, byteLength: number): void {
    this.reserve(byteLength);
    this.length += this.buffer.write(value, this.length, byteLength);
  }

  /** A view, valid until the next write. */
  bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(count: number): void {
    if (this.length + count > this.buffer.length) this.grow(count);
  }

  private grow(count: number): void {
    const grown = Buffer.allocUnsafe(Math.max(this.buffer.length * 2, this.length + count));
    grown.set(this.bytes());
    this.buffer = grown;
    this.view = viewOf(grown);
  }
}

export class ByteReader {
  private position = 0;
  private readonly view: DataView;

  constructor(private readonly buffer: Uint8Array) {
    this.view = viewOf(buffer);
  }

  get remaining(): number {
    return this.buffer.length - this.position;
  }

  byte(): number {
    return this.buffer[this.skip(1)];
  }

  raw(count: number): Uint8Array {
    return this.buffer.subarray(this.skip(count), this.position);
  }

  /** One or two bytes are read with no branch between them, as `ByteWriter.step` writes them. */
  varint(): number {
    const { buffer, position } = this;
    if (position + 2 > buffer.length) return this.longVarint();
    const first = buffer[position];
    const second = buffer[position + 1];
    if ((first & second) > 127) return this.longVarint();
    const more = first >> 7;
    this.position = position + 1 + more;
    return (first & 127) | ((second << 7) & -more);
  }

  double(): number {
    return this.view.getFloat64(this.skip(8));
  }

  text(): string {
    const bytes = this.raw(this.varint());
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
  }

  /** Today's epoch milliseconds take six bytes, and an archive holds one for each reading. */
  private longVarint(): number {
    const { buffer, view, position } = this;
    if (position + 6 <= buffer.length) {
      const low = view.getInt32(position, true);
      const fifth = buffer[position + 4];
      const sixth = buffer[position + 5];
      if ((~low & 0x80808080) === 0 && fifth > 127 && sixth <= 127) {
        this.position = position + 6;
        const bits =
          (low & 0x7f) | ((low >> 1) & 0x3f80) | ((low >> 2) & 0x1fc000) | ((low >> 3) & 0xfe00000);
        return bits + ((fifth & 127) | (sixth << 7)) * 2 ** 28;
      }
    }
    for (let value = 0, scale = 1; scale <= 2 ** 49; scale *= 128) {
      const next = this.byte();
      value += (next & 127) * scale;
      if (next < 128) return value;
    }
    throw new CorruptDataError("a number is longer than eight bytes");
  }

  private skip(count: number): number {
    const start = this.position;
    if (count > this.buffer.length - start) throw new CorruptDataError("the data ends too soon");
    this.position = start + count;
    return start;
  }
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Maps 0, -1, 1, -2 … to 0, 1, 2, 3 …, so that small numbers of either sign make short varints. */
export function zigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}

export function unzigzag(code: number): number {
  if (code <= 0x7fffffff) return (code >> 1) ^ -(code & 1);
  return (code & 1) === 1 ? -(code + 1) / 2 : code / 2;
}
