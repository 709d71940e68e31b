import { UsageError } from "../../core/errors.js";
import { isLoopback } from "../../core/loopback.js";
import type { RegistryAccess } from "../../io/registry/client.js";

const ALIAS = /^[\w-]{1,255}$/;

export const DEFAULT_ALIAS = "live";

/** Reads the variables that MLflow's own client reads. Throws a `UsageError`, which shows none. */
export function registryAccess(given: string | undefined, env = process.env): RegistryAccess {
  const place = given === undefined ? "MLFLOW_TRACKING_URI" : "--registry";
  const text = given ?? env.MLFLOW_TRACKING_URI;
  if (!text) throw new UsageError("Name the registry, with --registry or MLFLOW_TRACKING_URI.");
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash) {
    throw new UsageError(`${place}: give the address of MLflow's server, as https://HOST[:PORT].`);
  }
  if (url.username || url.password) {
    throw new UsageError(
      `${place}: the address holds a user or a password. Put them in MLFLOW_TRACKING_USERNAME ` +
        "and MLFLOW_TRACKING_PASSWORD.",
    );
  }
  const credentials = credentialsOf(env);
  if (credentials.authorization && url.protocol === "http:" && !isLoopback(url.hostname)) {
    throw new UsageError(
      `${place}: MLflow's token or password would go to ${url.host} in the clear. Use https://.`,
    );
  }
  return { url: url.href.replace(/\/+$/, ""), ...credentials };
}

function credentialsOf(env: NodeJS.ProcessEnv): Omit<RegistryAccess, "url"> {
  const { MLFLOW_TRACKING_USERNAME: user, MLFLOW_TRACKING_PASSWORD: password } = env;
  if (user && password) {
    const pair = Buffer.from(`${user}:${password}`).toString("base64");
    return { authorization: `Basic ${pair}`, secrets: [pair, password] };
  }
  const token = env.MLFLOW_TRACKING_TOKEN?.trim();
  if (!token) return { secrets: [] };
  if (/^[!-~]+$/.test(token)) return { authorization: `Bearer ${token}`, secrets: [token] };
  throw new UsageError(
    "MLFLOW_TRACKING_TOKEN holds a space, or a character that is not ASCII. Give the token alone.",
  );
}

/** No model can have another alias, so a slip here would take every model off the line. */
export function checkedAlias(alias: string): string {
  if (ALIAS.test(alias) && !/^(latest|v\d+)$/i.test(alias)) return alias;
  throw new UsageError(
    '--alias: an alias has only letters, digits, "-" and "_". MLflow reserves "latest", and ' +
      'names such as "v2".',
  );
}
