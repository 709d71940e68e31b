// `npm run api` writes the reports. `npm run api -- VERSION` also records that release's surface.
import { writeFileSync } from "node:fs";
import { makeReports, surface, textOf } from "./reports.js";

for (const [path, text] of Object.entries(makeReports())) writeFileSync(path, text);

const [version] = process.argv.slice(2);
if (version) {
  writeFileSync(`api/released/${version}.txt`, textOf(surface()), { flag: "wx" });
}
