import { sha256Of } from "../../core/digest.js";
import { UsageError } from "../../core/errors.js";

export interface QueryUri {
  /** The URI without the query. */
  readonly rest: string;
  readonly query?: string;
}

/**
 * `query=` takes all the rest of a URI as it stands, so that SQL needs no escapes. No query is
 * without white space, so one that has none is taken to be percent-encoded.
 */
export function splitQuery(uri: string): QueryUri {
  const match = /[?&]query=/.exec(uri);
  if (!match) return { rest: uri };
  let query = uri.slice(match.index + match[0].length);
  if (!/\s/.test(query)) query = new URLSearchParams(`query=${query}`).get("query")!;
  query = query.trim().replace(/[\s;]*;$/, "");
  if (query === "") throw new UsageError("A source's query is empty. Write a SELECT after query=.");
  return { rest: uri.slice(0, match.index), query };
}

/** Names a query in messages and rejected rows, without its text, which may hold a secret. */
export function queryLabel(place: string, query: string): string {
  return `${place}?query#${sha256Of(query, 12)}`;
}
