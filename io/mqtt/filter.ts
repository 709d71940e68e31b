/** What names a shared subscription, before its filter: the standard's form, and EMQX's. */
const SHARE = /^\$(share\/[^/]+|queue)\//;

/** Tells whether a subscription to `filter` asks for a topic. */
export function matcherOf(filter: string): (topic: string) => boolean {
  const pattern = filter
    .replace(SHARE, "")
    .replace(/[\\^$.*?()[\]{}|]/g, "\\$&")
    .replaceAll("+", "[^/]*")
    .replace(/(^|\/)#$/, "($1.*)?");
  const expression = new RegExp(`^${pattern}$`, "s");
  return (topic) => expression.test(topic);
}
