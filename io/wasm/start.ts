/** The part of the global that is used here. Its own types come only with a browser's. */
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object) => { exports: unknown };
};

export interface Constant {
  readonly value: number;
}

export interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

export const PAGE_BYTES = 65_536;

/**
 * A program's exports, or undefined where WebAssembly cannot run: under `--jitless`, on a processor
 * without its vector instructions, or under a limit on address space. Every caller has a plain way
 * to the same result.
 */
export function startProgram<Exports>(base64: string): Exports | undefined {
  try {
    const module = new WebAssembly.Module(Buffer.from(base64, "base64"));
    return new WebAssembly.Instance(module).exports as Exports;
  } catch {
    return undefined;
  }
}
