import { existsSync } from "node:fs";
import {
  chmod,
  cp,
  lstat,
  mkdir,
  readFile,
  readdir,
  rename,
  rm,
  writeFile,
} from "node:fs/promises";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { RunError, UsageError, messageOf } from "../../core/errors.js";
import { modelsOf } from "../../core/plant/model-sources.js";
import { hasRuntime, RUNTIME_PACKAGE } from "../../models/onnx/runtime.js";
import { loadPlant, type LoadedPlant } from "../load-plant.js";
import { PACKAGE_ROOT } from "../package.js";
import { checkReach } from "./reach.js";
import { checkedImage } from "./settings.js";
import { TEMPLATES, type Template } from "./templates.js";

export interface TemplateOptions {
  /** The plant file's path. */
  readonly plant: string;
  /** The workers' image. Each template's own has the template's name added to its tag. */
  readonly image: string;
  readonly out: string;
}

/** What a template's image tells its launcher. */
export interface LauncherJob {
  readonly format_version: 1;
  readonly template: string;
  /** Relative to this file's place in the image. */
  readonly plant: string;
  readonly image: string;
}

const PATTERNS = join(PACKAGE_ROOT, "templates", "dataflow");
const BUILD_SCRIPT = "build-images.sh";
const PACKAGE_FILES = ["package.json", "package-lock.json", "plant.schema.json", "proto", "dist"];
const NOT_PACKAGED = /^dist\/(test|bench|examples|assembly|code-cache)$|\.(ts|map|tsbuildinfo)$/;

/** Writes each template's spec, metadata and image build files. A failure leaves `out` as it was. */
export async function buildTemplates(options: TemplateOptions): Promise<readonly Template[]> {
  const image = checkedImage(options.image, "--image");
  if (image.includes("@"))
    throw new UsageError("--image is yet to be built. Give a tag, not a digest.");
  const out = resolve(options.out);
  const loaded = await loadPlant(options.plant);
  const { plant } = loaded;
  checkReach({ plant, sinks: [] });
  await checkOut(out, [resolve(options.plant), ...filesOf(loaded)]);
  const draft = join(dirname(out), `.${basename(out)}.draft-${process.pid}`);
  try {
    const plantPath = await writeWorker(join(draft, "worker"), resolve(options.plant), loaded);
    for (const template of TEMPLATES) await writeTemplate(draft, template, image, plantPath);
    const names = TEMPLATES.map(({ name }) => name).join(" ");
    await fillIn(BUILD_SCRIPT, join(draft, BUILD_SCRIPT), {
      IMAGE: image,
      PREFIX: imageOf(image, ""),
      TEMPLATES: names,
    });
    await chmod(join(draft, BUILD_SCRIPT), 0o755);
    await rm(out, { recursive: true, force: true });
    await rename(draft, out);
  } catch (error) {
    await rm(draft, { recursive: true, force: true }).catch(() => undefined);
    if (error instanceof UsageError) throw error;
    throw new RunError(`${options.out}: the templates cannot be written (${messageOf(error)}).`);
  }
  return TEMPLATES;
}

/** The folder is replaced, so it may hold nothing but an earlier build. */
async function checkOut(out: string, inputs: readonly string[]): Promise<void> {
  if ((await lstat(out).catch(() => undefined))?.isSymbolicLink()) {
    throw new UsageError(
      `--out: ${out} is a link, which the build would replace. Name its folder.`,
    );
  }
  const ours = [BUILD_SCRIPT, "worker", ...TEMPLATES.map(({ name }) => name)];
  const names = existsSync(out) ? await readdir(out).catch(() => undefined) : [];
  const isBuild = names?.includes(BUILD_SCRIPT) && names.every((name) => ours.includes(name));
  if ((isBuild || names?.length === 0) && !inputs.some((path) => isInside(path, out))) return;
  throw new UsageError(`--out: ${out} holds other files. Name a new or empty folder.`);
}

function isInside(path: string, folder: string): boolean {
  return path.startsWith(join(folder, sep));
}

function filesOf({ plant, tableFiles }: LoadedPlant): string[] {
  const models = modelsOf(plant.predictions);
  return [...models.flatMap((model) => (model.kind === "file" ? model.path : [])), ...tableFiles];
}

/** Returns where the plant file lies in the image. */
async function writeWorker(
  folder: string,
  plantPath: string,
  loaded: LoadedPlant,
): Promise<string> {
  const files = [plantPath, ...filesOf(loaded)];
  let base = dirname(plantPath);
  while (!files.every((path) => isInside(path, base))) base = dirname(base);
  const copyOf = (path: string): string => join(folder, "plant", relative(base, path));
  for (const path of new Set(files)) await cp(path, copyOf(path), { dereference: true });
  const copied = await loadPlant(copyOf(plantPath));
  const stray = filesOf(copied).find((path) => !isInside(path, folder));
  if (stray !== undefined) {
    throw new UsageError(
      `${plantPath}: the image will have nothing at ${stray}. Write the file's path relative to ` +
        "the plant file.",
    );
  }

  const filter = (path: string): boolean =>
    !NOT_PACKAGED.test(relative(PACKAGE_ROOT, path).replaceAll(sep, "/"));
  for (const name of PACKAGE_FILES.filter((one) => existsSync(join(PACKAGE_ROOT, one)))) {
    await cp(join(PACKAGE_ROOT, name), join(folder, "package", name), { recursive: true, filter });
  }
  if (hasRuntime()) await dependOnPeer(join(folder, "package", "package.json"), RUNTIME_PACKAGE);
  await fillIn("worker.Dockerfile", join(folder, "Dockerfile"));
  for (const script of ["boot", "launch"]) {
    await fillIn(script, join(folder, script));
    await chmod(join(folder, script), 0o755);
  }
  return relative(folder, copyOf(plantPath)).replaceAll(sep, "/");
}

/** The image installs only dependencies. */
async function dependOnPeer(path: string, name: string): Promise<void> {
  const manifest = JSON.parse(await readFile(path, "utf8")) as Record<
    string,
    Record<string, unknown>
  >;
  manifest.dependencies[name] = manifest.peerDependencies[name];
  for (const list of ["devDependencies", "peerDependencies", "peerDependenciesMeta"]) {
    delete manifest[list]?.[name];
  }
  await writeFile(path, `${JSON.stringify(manifest, null, 2)}\n`);
}

async function writeTemplate(
  out: string,
  { name, description, streaming, parameters }: Template,
  image: string,
  plant: string,
): Promise<void> {
  const folder = join(out, name);
  await mkdir(folder);
  await fillIn("launcher.Dockerfile", join(folder, "Dockerfile"), { IMAGE: image });
  const modes = streaming && { streaming, supportsExactlyOnce: true };
  const metadata = { name: `millrace-${name}`, description, ...modes, parameters };
  const documents = {
    "job.json": { format_version: 1, template: name, plant, image } satisfies LauncherJob,
    "metadata.json": metadata,
    // Google's launcher for Go runs any program.
    "spec.json": { image: imageOf(image, name), sdkInfo: { language: "GO" }, metadata },
  };
  for (const [file, content] of Object.entries(documents)) {
    await writeFile(join(folder, file), `${JSON.stringify(content, null, 2)}\n`);
  }
}

function imageOf(workerImage: string, template: string): string {
  return `${workerImage}${/:[^/]*$/.test(workerImage) ? "-" : ":"}${template}`;
}

/** No value holds a quote or a line break: an image's name cannot. */
async function fillIn(
  pattern: string,
  path: string,
  values: Readonly<Record<string, string>> = {},
): Promise<void> {
  const text = await readFile(join(PATTERNS, pattern), "utf8");
  await writeFile(
    path,
    text.replace(/@([A-Z]+)@/g, (_, name: string) => values[name]),
  );
}
