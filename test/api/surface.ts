import assert from "node:assert/strict";
import type { Command } from "commander";
import { Router } from "express";
import { Registry } from "prom-client";
import { program } from "../../cli/program.js";
import { createApp } from "../../web/app.js";
import { DEFAULT_LIMITS } from "../../web/http/limits.js";
import type { Services } from "../../web/routes/route-group.js";

/** A line for each command, and for each of its arguments, flags, choices and defaults. */
export function commandFacts(command: Command = program(), path = "millrace"): string[] {
  const words = command.registeredArguments.map(
    ({ required, variadic }, at) =>
      `argument ${path} ${at + 1}${required ? "" : " optional"}${variadic ? " repeating" : ""}`,
  );
  const flags = command.options.flatMap((option) => {
    const { long, short, required, optional, variadic, argChoices = [] } = option;
    const value = `${required || optional ? " VALUE" : ""}${variadic ? "..." : ""}`;
    const fallback = option.defaultValue as unknown;
    return [
      ...[long, short].flatMap((name) => (name ? `flag ${path} ${name}${value}` : [])),
      ...(option.mandatory ? [] : [`optional ${path} ${long}`]),
      ...argChoices.map((choice) => `choice ${path} ${long} ${choice}`),
      ...(fallback === undefined ? [] : [`default ${path} ${long} ${JSON.stringify(fallback)}`]),
    ];
  });
  const below = command.commands.flatMap((one) => commandFacts(one, `${path} ${one.name()}`));
  return [`command ${path}`, ...words, ...flags, ...below];
}

interface Layer {
  readonly route?: { readonly path: string | string[]; readonly methods: object };
  readonly handle: { readonly stack?: readonly Layer[] };
}

/** A line for each route of `serve`, with every service on. The page's own requests are its own. */
export function routeFacts(): string[] {
  // Express does not keep the path at which a router is mounted.
  const mounts = new Map<unknown, string>();
  const prototype = Router.prototype as { use: (...args: unknown[]) => unknown };
  const { use } = prototype;
  prototype.use = function (...args) {
    if (typeof args[0] === "string" && args[0] !== "/") mounts.set(args[1], args[0]);
    return use.apply(this, args);
  };
  try {
    const services = { registry: new Registry(), forecasts: {}, floor: {}, scoring: {} };
    const app = createApp(services as Services, { hosts: [] }, DEFAULT_LIMITS.rate, assert.fail);
    const routesOf = (stack: readonly Layer[], prefix: string): string[] =>
      stack.flatMap(({ route, handle }) => {
        if (!route) return routesOf(handle.stack ?? [], prefix + (mounts.get(handle) ?? ""));
        const method = Object.keys(route.methods).join().toUpperCase();
        return [route.path].flat().map((path) => `route ${method} ${prefix}${path}`);
      });
    const { stack } = (app as unknown as { router: { stack: Layer[] } }).router;
    return routesOf(stack, "").filter((line) => !line.includes(" /page/"));
  } finally {
    prototype.use = use;
  }
}

interface Schema {
  readonly $ref?: string;
  readonly definitions?: Record<string, Schema>;
  readonly properties?: Record<string, Schema>;
  readonly additionalProperties?: Schema | boolean;
  readonly items?: Schema;
  readonly anyOf?: Schema[];
  readonly allOf?: Schema[];
  readonly oneOf?: Schema[];
  readonly enum?: unknown[];
}

/** A line for each key of a plant file, and for each of its choices. */
export function plantFacts(root: Schema): string[] {
  const factsOf = (schema: Schema, path: string, followed: readonly string[]): string[] => {
    const { $ref, properties = {}, additionalProperties: others, items } = schema;
    if ($ref !== undefined) {
      const named = root.definitions![$ref.replace("#/definitions/", "")];
      return followed.includes($ref) ? [] : factsOf(named, path, [...followed, $ref]);
    }
    const forms = [schema.anyOf, schema.oneOf, schema.allOf].flatMap((list) => list ?? []);
    return [
      ...Object.entries(properties).flatMap(([key, value]) => [
        `key ${path}.${key}`,
        ...factsOf(value, `${path}.${key}`, followed),
      ]),
      ...(typeof others === "object" ? factsOf(others, `${path}.*`, followed) : []),
      ...(items ? factsOf(items, `${path}[]`, followed) : []),
      ...forms.flatMap((form) => factsOf(form, path, followed)),
      ...(schema.enum ?? []).map((choice) => `choice ${path} ${JSON.stringify(choice)}`),
    ];
  };
  return factsOf(root, "plant", []);
}
