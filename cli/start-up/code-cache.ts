// Compiling hundreds of modules is a third of a short command's time, so the compiled code is kept.
// It lies beside the sources: whoever can change it could change those, and it goes when they go.
import { closeSync, existsSync, mkdirSync, openSync, readFileSync } from "node:fs";
import { renameSync, rmSync, writeFileSync } from "node:fs";
import Module from "node:module";
import { dirname, join } from "node:path";
import { cachedDataVersionTag, deserialize, serialize } from "node:v8";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";

/** By a module's path. V8 checks neither the code nor its source, so the checksum covers both. */
type Entries = Map<string, { readonly checksum: number; readonly code: Buffer }>;

/** By a module's path, those that the cache lacked. */
type Misses = Map<string, { readonly sourceChecksum: number; readonly script: Script }>;

interface Loader {
  enableCompileCache?(folder: string): unknown;
  _resolveFilename: (id: string, parent?: Module, isMain?: boolean, options?: object) => string;
  prototype: {
    _compile: (this: Module, source: string, path: string, format?: string) => unknown;
  };
}

/** Only Node's own loader can give a module `import()`. */
const DYNAMIC_IMPORT = /\bimport\s*[(/]/;

/** Modules load through the cache `name` from now on. Where it cannot be used, they are compiled. */
export function useCodeCache(folder: string, name: string): void {
  const loader = Module as unknown as Loader;
  if (loader.enableCompileCache) return void loader.enableCompileCache(folder);
  // Node has `crc32` from 20.15, and its own cache from 22.8.
  if (!crc32 || process.env.NODE_DISABLE_COMPILE_CACHE || process.sourceMapsEnabled) return;

  const versionTag = cachedDataVersionTag();
  const file = join(folder, `${name}-${process.version}-${process.arch}-${versionTag}`);
  const entries = read(file);
  const misses: Misses = new Map();

  const scriptOf = (source: string, filename: string): Script | undefined => {
    const sourceChecksum = crc32(source);
    const entry = entries.get(filename);
    const isKept = entry && entry.checksum === crc32(entry.code, sourceChecksum);
    if (!isKept && DYNAMIC_IMPORT.test(source)) return undefined;
    try {
      const cachedData = isKept ? entry.code : undefined;
      const script = new Script(Module.wrap(source), { filename, cachedData });
      if (!isKept) misses.set(filename, { sourceChecksum, script });
      return script;
    } catch {
      // It is an ES module, or has a fault that Node's own loader will name.
      return undefined;
    }
  };

  const compile = loader.prototype._compile;
  loader.prototype._compile = function (source, path, format) {
    const script = format === "module" ? undefined : scriptOf(source, path);
    if (!script) return compile.call(this, source, path, format);
    const body = script.runInThisContext() as (...locals: unknown[]) => unknown;
    return body.call(this.exports, this.exports, requireOf(this), this, path, dirname(path));
  };

  // Node's search for a file takes longer than loading its code, and an entry's path is its result.
  const search = loader._resolveFilename;
  loader._resolveFilename = function (id, parent, isMain, options) {
    if (parent && !options && /^\.\.?\//.test(id)) {
      const path = join(parent.path, /\.c?js$/.test(id) ? id : `${id}.js`);
      if (entries.has(path) && existsSync(path)) return path;
    }
    return search.call(this, id, parent, isMain, options);
  };

  // By the end, the code includes the functions that V8 compiled at their first call.
  process.on("exit", (exitCode) => {
    if (exitCode !== 0 || misses.size === 0 || cachedDataVersionTag() !== versionTag) return;
    write(file, entries, misses);
  });
}

function requireOf(module: Module): unknown {
  const resolve: NodeJS.RequireResolve = Object.assign(
    (id: string, options?: { paths?: string[] }) =>
      Module.createRequire(module.filename).resolve(id, options),
    { paths: (id: string) => Module.createRequire(module.filename).resolve.paths(id) },
  );
  const { cache, extensions, main } = require;
  const load = (id: string): unknown => module.require(id);
  return Object.assign(load, { resolve, cache, extensions, main });
}

function read(file: string): Entries {
  try {
    return new Map(deserialize(readFileSync(file)) as Entries);
  } catch {
    return new Map();
  }
}

function write(file: string, entries: Entries, misses: Misses): void {
  const draft = `${file}.${process.pid}`;
  try {
    // A read-only install fails here, before the work of serializing.
    mkdirSync(dirname(file), { recursive: true });
    const descriptor = openSync(draft, "w", 0o644);
    try {
      for (const path of entries.keys()) if (!existsSync(path)) entries.delete(path);
      for (const [path, { sourceChecksum, script }] of misses) {
        const code = script.createCachedData();
        entries.set(path, { checksum: crc32(code, sourceChecksum), code });
      }
      writeFileSync(descriptor, serialize(entries));
      closeSync(descriptor);
      renameSync(draft, file);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch {
    // The command's work is done, and the next one only starts more slowly.
  }
}
