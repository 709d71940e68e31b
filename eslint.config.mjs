import { isBuiltin } from "node:module";
import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

const BEAM = "apache-beam";

/** What each room may import besides itself. */
const ROOMS = {
  core: [],
  proto: [],
  sdk: [BEAM],
  coders: ["core", BEAM],
  models: ["core", "proto"],
  io: ["core", "proto", "coders", "sdk"],
  transforms: ["core", "coders", "sdk", "models"],
  pipelines: ["core", "proto", "sdk", "coders", "models", "io", "transforms"],
  web: ["core", "models", "io"],
  cli: ["core", "proto", "sdk", "coders", "models", "io", "transforms", "pipelines", "web"],
};

const OUTSIDE = ["test", "bench", "examples", "index"];

/** The rule follows each relative path to its room, in `import()` and `require()` too. */
const roomsRule = {
  meta: { type: "problem", schema: [] },
  create(context) {
    const from = new URL(`file:///${context.filename.slice(context.cwd.length + 1)}`);
    const room = from.pathname.split("/")[1];
    const check = (node) => {
      if (typeof node?.value !== "string") return;
      const reason = refusal(room, from, node.value);
      if (reason) context.report({ node, message: `${room}/ may not import ${reason}.` });
    };
    return {
      "ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration": (node) =>
        check(node.source),
      "CallExpression[callee.name='require']": (node) => check(node.arguments[0]),
    };
  },
};

function refusal(room, from, specifier) {
  if (specifier.startsWith(".")) {
    const target = new URL(specifier, from).pathname.split("/")[1].replace(/\.js$/, "");
    const ours = target in ROOMS || OUTSIDE.includes(target);
    return ours && target !== room && !ROOMS[room].includes(target) ? `${target}/` : undefined;
  }
  if (specifier.split("/")[0] === BEAM && !ROOMS[room].includes(BEAM)) return "Beam";
  const doesIo = isBuiltin(specifier) && !/^(node:)?(crypto|path)$/.test(specifier);
  return room === "core" && doesIo ? `${specifier}: it does no I/O` : undefined;
}

export default defineConfig(
  { ignores: ["api/", "dist/", "out/", ".*/"] },
  js.configs.recommended,
  {
    files: ["**/*.mjs"],
    languageOptions: { globals: { URL: "readonly", process: "readonly", console: "readonly" } },
  },
  {
    files: ["**/*.{ts,mts}"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "no-eval": "error",
      "no-new-func": "error",
      "@typescript-eslint/switch-exhaustiveness-check": [
        "error",
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    files: ["**/*.{ts,mts}"],
    ignores: ["test/**"],
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  {
    files: Object.keys(ROOMS).map((room) => `${room}/**/*.{ts,mts}`),
    plugins: { millrace: { rules: { rooms: roomsRule } } },
    rules: { "millrace/rooms": "error" },
  },
);
