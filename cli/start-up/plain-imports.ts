import Module from "node:module";
import { sep } from "node:path";

/** `import("./run.js")`, as the compiler writes it. */
const OWN_IMPORT = /\bimport\(("\.\.?\/[\w./-]+\.js")\)/g;

/**
 * From now on, the modules in `folder` import each other through `require`. They are all CommonJS,
 * but the compiler keeps `import()`, which starts Node's other loader and parses each file twice.
 */
export function requireOwnImports(folder: string): void {
  const loader = Module.prototype as unknown as {
    _compile: (this: Module, source: string, path: string, format?: string) => unknown;
  };
  const compile = loader._compile;
  loader._compile = function (source, path, format) {
    const isOwn = path.startsWith(folder + sep);
    const plain = isOwn ? source.replace(OWN_IMPORT, "(async () => require($1))()") : source;
    return compile.call(this, plain, path, format);
  };
}
