// The command imports this first, since it acts on the imports that follow. The library does not:
// a program's module loader is its own.
import { join } from "node:path";
import "../../is-primitive.js";
import { useCodeCache } from "./code-cache.js";
import { deferRareImports } from "./deferred-imports.js";
import { requireOwnImports } from "./plain-imports.js";

const BUILD = join(__dirname, "..", "..");
const [command = ""] = process.argv.slice(2);

useCodeCache(BUILD, /^[a-z]+$/.test(command) ? command : "help");
// After the cache, so that it gets the sources as this leaves them.
requireOwnImports(BUILD);
deferRareImports();
