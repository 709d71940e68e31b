// The entry point `millrace/beam`. The SDK keeps its registries in module variables, so a program's
// own steps must come from the copy that Millrace's transforms use.
import "../is-primitive.js";
export * from "apache-beam";
export { requireForSerialization } from "apache-beam/serialization";
export * as combiners from "apache-beam/transforms/combiners";
// Node finds a CommonJS module's names by reading its text, and misses these in the SDK's.
export { Runner, createRunner, impulse, withRowCoder } from "apache-beam";
