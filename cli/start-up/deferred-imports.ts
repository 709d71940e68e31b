import Module from "node:module";

type Exports = Record<PropertyKey, unknown>;

interface Deferral {
  /** The files whose import of it is deferred. Any other gets the module itself. */
  readonly importers: RegExp;
  /** What an importer gets for a member of the module. */
  readonly memberOf: (loaded: () => Exports, name: PropertyKey) => unknown;
}

const IN_BEAM = /node_modules[\\/]apache-beam[\\/]dist[\\/]/;
const IN_COMMANDER = /node_modules[\\/]commander[\\/]lib[\\/]/;
const IN_YAML = /node_modules[\\/]yaml[\\/]dist[\\/]/;
const IN_ZOD = /node_modules[\\/]zod[\\/]v4[\\/]/;
const ZOD_INDEX = /node_modules[\\/]zod[\\/]v4[\\/](core[\\/]index|mini[\\/]external)\.cjs$/;

/** For importers that read a member only when they use it. */
const loadAtRead: Deferral["memberOf"] = (loaded, name) => loaded()[name];

/** For importers that read a function or a class at once, and do nothing with it but call it. */
const loadAtCall: Deferral["memberOf"] = (loaded, name) =>
  function (...args: unknown[]): unknown {
    const member = loaded()[name] as () => unknown;
    return new.target ? Reflect.construct(member, args) : Reflect.apply(member, undefined, args);
  };

/** What libraries import at once, and few commands use. */
const DEFERRED = new Map<string, Deferral>([
  // Messages in dozens of languages.
  ["../locales/index.cjs", { importers: IN_ZOD, memberOf: loadAtRead }],
  // For making JSON schemas.
  ["./json-schema-processors.cjs", { importers: ZOD_INDEX, memberOf: loadAtCall }],
  ["../core/json-schema-processors.cjs", { importers: ZOD_INDEX, memberOf: loadAtCall }],
  ["./json-schema-generator.cjs", { importers: ZOD_INDEX, memberOf: loadAtCall }],
  // For writing YAML.
  ["../stringify/stringify.js", { importers: IN_YAML, memberOf: loadAtRead }],
  ["../stringify/stringifyCollection.js", { importers: IN_YAML, memberOf: loadAtRead }],
  ["../stringify/stringifyDocument.js", { importers: IN_YAML, memberOf: loadAtRead }],
  ["../stringify/stringifyPair.js", { importers: IN_YAML, memberOf: loadAtRead }],
  ["../../stringify/stringifyString.js", { importers: IN_YAML, memberOf: loadAtRead }],
  ["./cst-scalar.js", { importers: IN_YAML, memberOf: loadAtCall }],
  ["./cst-stringify.js", { importers: IN_YAML, memberOf: loadAtCall }],
  // For commands that are programs of their own.
  ["node:child_process", { importers: IN_COMMANDER, memberOf: loadAtRead }],
  // For the SDK's default coder, and its own worker.
  ["bson", { importers: IN_BEAM, memberOf: loadAtRead }],
  ["capture-console", { importers: IN_BEAM, memberOf: loadAtRead }],
  ["@grpc/grpc-js", { importers: IN_BEAM, memberOf: loadAtRead }],
  ["../proto/beam_fn_api.grpc-client", { importers: IN_BEAM, memberOf: loadAtCall }],
]);

/** From now on, those modules load at their first use. */
export function deferRareImports(): void {
  const loader = Module.prototype as { require: (this: Module, id: string) => unknown };
  const load = loader.require;
  loader.require = function (id) {
    const deferral = DEFERRED.get(id);
    if (!deferral?.importers.test(this.filename)) return load.call(this, id);
    const loaded = (): Exports => load.call(this, id) as Exports;
    // Compiled TypeScript copies every member of an import, unless it has `__esModule`.
    const get = (_: object, name: PropertyKey): unknown =>
      name === "__esModule" || deferral.memberOf(loaded, name);
    return new Proxy({}, { get });
  };
}
