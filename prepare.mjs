// npm runs this in a clone that it packs, links or installs by git URL. Only for a git URL does it
// install the clone's own dependencies first.
import { execSync } from "node:child_process";
import { chmodSync, existsSync } from "node:fs";

const COMMAND = "dist/cli/main.js";

/** The first three undo settings that npm hands down from the command that started this script. */
const INSTALL =
  "npm install --global=false --location=project --dry-run=false " +
  "--no-save --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error";

// `npx millrace` in a clone links the clone too, and must not wait for a build each time.
if (process.env.npm_command !== "exec" || !existsSync(COMMAND)) {
  // Standard output is kept for `npm pack`, which prints the tarball's name there.
  const stdio = ["ignore", process.stderr, process.stderr];
  execSync(INSTALL, { stdio });
  execSync("tsc --project tsconfig.package.json", { stdio });
  chmodSync(COMMAND, 0o755);
}
