/** A command line that can be pasted, begun as the user began this one. */
function commandLine(...words: readonly string[]): string {
  const launcher = process.env.npm_command === "exec" ? "npx millrace" : "millrace";
  return [launcher, ...words.map(shellWord)].join(" ");
}

export function serveCommand(plant: string, sink: string, archive?: string): string {
  const more = archive === undefined ? [] : ["--archive", archive];
  return commandLine("serve", "--plant", plant, "--sink", sink, ...more);
}

/** From a plant file to rows, a report and the live page. */
export function firstCommands(plant: string, sources: readonly string[]): string[] {
  const input = [plant, "--source", ...sources];
  return [
    commandLine("run", ...input, "--sink", "out", "--archive", "archive"),
    commandLine("report", ...input, "--out", "report.html"),
    serveCommand(plant, "out", "archive"),
  ];
}

/** A word as a shell takes it. Double quotes suit Windows too, where they are enough. */
export function shellWord(word: string): string {
  if (/^[\p{L}\p{N}_@%+=:,./-]+$/u.test(word)) return word;
  return /["$`!]|\\(?:\\|$)/.test(word) ? `'${word.replaceAll("'", "'\\''")}'` : `"${word}"`;
}
