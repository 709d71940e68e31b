/** What names a shared subscription, before its filter: the standard's form, and EMQX's. */
const SHARE = /^\$(share\/[^/]+|queue)\//;

/** Tells whether a subscription to `filter` asks for a topic. A filter can be too long for a RegExp. */
export function matcherOf(filter: string): (topic: string) => boolean {
  const wanted = filter.replace(SHARE, "").split("/");
  const takesRest = wanted.at(-1) === "#";
  if (takesRest) wanted.pop();
  return (topic) => {
    const levels = topic.split("/");
    const fits = takesRest ? levels.length >= wanted.length : levels.length === wanted.length;
    return fits && wanted.every((level, at) => level === "+" || level === levels[at]);
  };
}
