// `npm run api` writes the reports. `npm run api -- VERSION` also records that release's surface.
import { writeFileSync } from "node:fs";
import { extractLibrary } from "./library-report.js";
import { makeReports, surface, textOf } from "./reports.js";

const library = extractLibrary();
for (const [path, text] of Object.entries(makeReports(library))) writeFileSync(path, text);

const [version] = process.argv.slice(2);
if (version) {
  writeFileSync(`api/released/${version}.txt`, textOf(surface()), { flag: "wx" });
  writeFileSync(`api/released/${version}.d.ts`, library.declarations, { flag: "wx" });
}
