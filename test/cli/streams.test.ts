import assert from "node:assert/strict";
import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { gzipSync } from "node:zlib";
import { pmmlOf } from "../reference/linear-model.js";
import { scratchFolder } from "../scratch-folder.js";
import { MAIN, endOf, ndjson, rowsIn, valuesIn, type Ending } from "./command.js";

const PLANT = "calculated: [{ name: double, formula: 2 * x }]";
const RUN = "millrace run plant.yaml --source in.ndjson";

/** Runs its arguments on a new pseudo-terminal of 70 columns, and copies what that shows. */
const ON_TERMINAL = `
import os, pty, sys
command = "stty cols 70; " + sys.argv[1]
sys.exit(os.waitstatus_to_exitcode(pty.spawn(["bash", "--norc", "-c", command])))`;

describe("the standard streams", () => {
  const folder = scratchFolder();
  beforeEach(() => {
    folder.write("plant.yaml", PLANT);
    folder.write("in.ndjson", ndjson({ x: "1@0 2@1" }));
    folder.write("m.pmml", pmmlOf({ a: 2 }));
    folder.write("rows.csv", "a\n1\n4\n");
    mkdirSync(folder.path("tmp"));
  });

  function start(program: string, args: string[]): ChildProcessWithoutNullStreams {
    const env = {
      PATH: process.env.PATH,
      TERM: "xterm",
      TMPDIR: folder.path("tmp"),
      "BASH_FUNC_millrace%%": `() { "${process.execPath}" "${MAIN}" "$@"; }`,
    };
    return spawn(program, args, { cwd: folder.path(), env });
  }

  function shell(line: string): Promise<Ending> {
    const child = start("bash", ["--norc", "-c", line]);
    child.stdin.end();
    return endOf(child);
  }

  describe("- for a file", () => {
    it("reads gzipped readings, names them stdin, and leaves no copy", async () => {
      folder.write("in.gz", gzipSync(`${ndjson({ x: "1@0 2@1" })}{"metric":"x"}\n`));
      const { code, stderr } = await shell(
        "cat in.gz | millrace run plant.yaml --source - --sink out",
      );
      assert.deepEqual([code, valuesIn(folder.path("out"), "double")], [0, "2@0 4@1"]);
      assert.match(stderr, /first at stdin:3/);
      assert.match(rowsIn(folder.path("out"), "rejected")[0].source, /^stdin#[0-9a-f]{12}$/);
      assert.deepEqual(readdirSync(folder.path("tmp")), []);
    });

    it("reads a plant, a model or records", async () => {
      const { stdout, stderr } = await shell(
        "millrace check - < plant.yaml; millrace score - rows.csv < m.pmml; millrace score m.pmml - < rows.csv",
      );
      assert.match(stdout, /^stdin is valid: 1 calculated metric.*\n(prediction\n2\n8\n){2}$/s);
      assert.equal(stderr, "");
    });

    it("reads a model that serve is to name", async () => {
      const line = `exec "${process.execPath}" "${MAIN}" serve own=- --listen 0 < m.pmml`;
      const child = start("bash", ["--norc", "-c", line]);
      const [said] = (await once(child.stderr, "data")) as [Buffer];
      child.kill();
      await once(child, "close");
      assert.match(String(said), /^Serving "own" at/);
    });

    it("leads from init to commands that wait for no input", async () => {
      const { stderr } = await shell("millrace init - < in.ndjson");
      assert.match(stderr, /saved as readings\.csv:\n.* --source readings\.csv /);
    });

    for (const [args, message] of [
      ["run - --source - --sink out", /given twice/],
      ["run plant.yaml --source in.ndjson --sink -", /--sink log:/],
      ["run plant.yaml --source - --sink gs://b/out --runner dataflow", /Dataflow cannot read/],
      ["model answer -", /Name the model's file/],
    ] as const) {
      it(`is refused: ${args}`, async () => {
        const { code, stderr } = await shell(`millrace ${args}`);
        assert.match(stderr, message);
        assert.deepEqual([code, existsSync(folder.path("-"))], [2, false]);
      });
    }
  });

  describe("a closed pipe", () => {
    function unread(line: string): Promise<Ending> {
      // The command starts once nothing holds the pipe's other end.
      return shell(`exec > >(true); wait $!; ${line}`);
    }

    for (const line of [
      "millrace --help",
      "millrace check plant.yaml",
      "millrace init in.ndjson",
      "millrace sql m.pmml --dialect bigquery --table t",
      "millrace score m.pmml rows.csv",
      `yes '{"shape":[1,1],"data":[1]}' 2>/dev/null | millrace model answer m.pmml`,
      `${RUN} --sink log:`,
      "millrace replay --source in.ndjson --sink log: --speed 0.0001",
    ]) {
      it(`ends quietly: ${line}`, async () => {
        assert.deepEqual(await unread(line), { code: 0, stdout: "", stderr: "" });
      });
    }

    it("costs another sink no row", async () => {
      const { code } = await unread(`${RUN} --sink log: --sink out`);
      assert.deepEqual([code, valuesIn(folder.path("out"), "double")], [0, "2@0 4@1"]);
    });
  });

  it("tells a terminal, once, that a live stream is running", async () => {
    const broker = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
    await once(broker, "listening");
    const source = `mqtt://127.0.0.1:${(broker.address() as AddressInfo).port}/a`;
    const line = `millrace run plant.yaml --source ${source} --sink out`;
    const terminal = start("python3", ["-c", ON_TERMINAL, line]);
    const interrupt = () => terminal.stdin.write("\x03");
    const deadline = setTimeout(interrupt, 45_000);
    let screen = "";
    terminal.stdout.on("data", (part: Buffer) => {
      const wasTold = screen.includes("Ctrl-C ends it");
      screen += part.toString();
      if (!wasTold && screen.includes("Ctrl-C ends it")) interrupt();
    });
    await once(terminal, "close");
    clearTimeout(deadline);
    broker.close();
    assert.equal(screen.match(/The stream is running/g)?.length, 1, screen);
    assert.match(screen, /Read 0 values/);
  });

  describe("the progress bar", () => {
    async function screenOf(line: string): Promise<string> {
      const { code, stdout } = await endOf(start("python3", ["-c", ON_TERMINAL, line]));
      assert.equal(code, 0, stdout);
      return stdout;
    }

    it("shows the share, rate and time left on a terminal, and is gone before the summary", async () => {
      const screen = await screenOf(`${RUN} --sink out`);
      const lines = screen.replaceAll("\x1b[K", "$").split("\r");
      for (const stage of ["Reading", "Applying rules"]) {
        const full = new RegExp(`^${stage} \\[#+\\] 100% {2}[\\d.]+k? values/s {2}0s left\\$$`);
        assert.ok(
          lines.some((line) => full.test(line) && line.length <= 70),
          screen,
        );
      }
      assert.ok(screen.includes("\r\x1b[KRead 2 values"), screen);
    });

    it("follows score's records while they go to a file", async () => {
      assert.match(
        await screenOf("millrace score m.pmml rows.csv > out.csv"),
        /100% .* records\/s/,
      );
    });

    it("stays out of a pipe, and out of rows on the terminal", async () => {
      const screen = await screenOf(`${RUN} --sink out 2>&1 | cat; ${RUN} --sink log:`);
      assert.match(screen, /^Read 2 values.*"double".*Read 2 values/s);
      assert.ok(!screen.includes("\x1b") && !screen.includes("Reading"), screen);
    });
  });
});
