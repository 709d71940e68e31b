const PLAIN = /^[\p{L}_][\p{L}\p{N}_./-]*(?: [\p{L}\p{N}_./-]+)*$/u;
const YAML_WORD = /^(?:true|false|null|yes|no|on|off|y|n)$/i;
/** What YAML forbids or takes for a line break, and what hides or turns text on a screen. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\ufffe\uffff]/gu;

function escaped(text: string): string {
  return text.replace(UNPRINTABLE, (found) =>
    found
      .split("")
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)
      .join(""),
  );
}

/** Any text as a YAML scalar on one line, fit for a key, a list in brackets, or a comment. */
export function yamlText(text: string): string {
  return PLAIN.test(text) && !YAML_WORD.test(text) ? text : escaped(JSON.stringify(text));
}

/** A formula as the whole value of a key. */
export function yamlFormula(formula: string): string {
  return /^\w[\w <>=.,()+-]*$/.test(formula) ? formula : escaped(JSON.stringify(formula));
}

export function comment(text: string): string {
  return `# ${escaped(text)}`.trimEnd();
}

/** To four digits, which is enough to recognise a value by. */
export function shortNumber(value: number): number {
  return Math.abs(value) >= 1e4 && Math.abs(value) < 1e15
    ? Math.round(value)
    : Number(value.toPrecision(4));
}
