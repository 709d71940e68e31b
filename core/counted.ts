/** A count as messages spell it, 20,000, without the cost of loading Intl. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Names on one line of a message: "a, b and 1,200 more". */
export function firstFew(
  names: Iterable<string>,
  most: number,
  show: (name: string) => string = String,
): string {
  const all = [...names];
  const shown = all
    .slice(0, most)
    .map((name) => show(name))
    .join(", ");
  return all.length > most ? `${shown} and ${grouped(all.length - most)} more` : shown;
}
