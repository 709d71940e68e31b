// Compiling hundreds of modules is a third of a short command's time, so the compiled code is kept.
// It lies beside the sources: whoever can change it could change those, and it goes when they go.
import { closeSync, existsSync, mkdirSync, openSync, readFileSync } from "node:fs";
import { renameSync, rmSync, writeFileSync } from "node:fs";
import Module from "node:module";
import { dirname, isAbsolute, join, sep } from "node:path";
import { cachedDataVersionTag, deserialize, serialize } from "node:v8";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";

/** By a module's path. V8 checks only the length of the source that the code came from. */
type Entries = Map<string, { readonly sourceChecksum: number; readonly code: Buffer }>;

/** By a module's path, those that the cache lacked. */
type Misses = Map<string, { readonly sourceChecksum: number; readonly script: Script }>;

interface Loader {
  _resolveFilename: (id: string, parent?: Module, isMain?: boolean, options?: object) => string;
  prototype: {
    _compile: (this: Module, source: string, path: string, format?: string) => unknown;
  };
}

/** Only Node's own loader can give a module `import()`. */
const DYNAMIC_IMPORT = /\bimport\s*[(/]/;

/** A file starts with the checksum of the rest, since V8 would run damaged code. */
const CHECKSUM_BYTES = 4;

/**
 * From now on, the modules in the folder `build` and the packages that they import load through the
 * cache `name`. A user's module, which is named by its absolute path and may hold a secret, does not.
 */
export function useCodeCache(build: string, name: string): void {
  const loader = Module as unknown as Loader;
  // Node has `crc32` from 20.15. Its own cache, from 22.8, would take users' modules too.
  if (!crc32 || process.env.NODE_DISABLE_COMPILE_CACHE || process.sourceMapsEnabled) return;

  const versionTag = cachedDataVersionTag();
  const file = join(
    build,
    "code-cache",
    `${name}-${process.version}-${process.arch}-${versionTag}`,
  );
  const entries = read(file);
  const misses: Misses = new Map();
  const ofPackages = new Set<string>();
  const isOurs = (path: string): boolean => path.startsWith(build + sep) || ofPackages.has(path);

  const scriptOf = (source: string, filename: string): Script | undefined => {
    const sourceChecksum = crc32(source);
    const entry = entries.get(filename);
    const isKept = entry?.sourceChecksum === sourceChecksum;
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
    const script = isOurs(path) && format !== "module" && scriptOf(source, path);
    if (!script) return compile.call(this, source, path, format);
    const body = script.runInThisContext() as (...locals: unknown[]) => unknown;
    return body.call(this.exports, this.exports, requireOf(this), this, path, dirname(path));
  };

  // Node's search for a file takes longer than loading its code, and an entry's path is its result.
  const knownPath = (id: string, parent: Module): string | undefined => {
    if (!/^\.\.?\//.test(id)) return undefined;
    const path = beside(parent.path, /\.c?js$/.test(id) ? id : `${id}.js`);
    return entries.has(path) && existsSync(path) ? path : undefined;
  };

  const search = loader._resolveFilename;
  loader._resolveFilename = function (id, parent, isMain, options) {
    const isImport = parent?.filename && isOurs(parent.filename) && !isAbsolute(id) && !options;
    if (!isImport) return search.call(this, id, parent, isMain, options);
    const path = knownPath(id, parent) ?? search.call(this, id, parent, isMain, options);
    ofPackages.add(path);
    return path;
  };

  // By the end, the code includes the functions that V8 compiled at their first call.
  process.on("exit", (exitCode) => {
    if (exitCode !== 0 || misses.size === 0 || cachedDataVersionTag() !== versionTag) return;
    write(file, entries, misses);
  });
}

/** As `join`, for a relative import, but several times as quick. An odd one gives no entry's path. */
function beside(folder: string, id: string): string {
  if (id.startsWith("../")) return beside(folder.slice(0, folder.lastIndexOf(sep)), id.slice(3));
  return folder + sep + (id.startsWith("./") ? id.slice(2) : id).replaceAll("/", sep);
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
    const bytes = readFileSync(file);
    const content = bytes.subarray(CHECKSUM_BYTES);
    if (bytes.readUInt32BE() === crc32(content)) return deserialize(content) as Entries;
  } catch {
    // There is none yet, or it is cut short.
  }
  return new Map();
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
        entries.set(path, { sourceChecksum, code });
      }
      const content = serialize(entries);
      const checksum = Buffer.alloc(CHECKSUM_BYTES);
      checksum.writeUInt32BE(crc32(content));
      writeFileSync(descriptor, Buffer.concat([checksum, content]));
      closeSync(descriptor);
      renameSync(draft, file);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch {
    // The command's work is done, and the next one only starts more slowly.
  }
}
