import { BrokerUri } from "../broker-uri.js";
import { isProjectName } from "../google-project.js";

export interface Address {
  readonly project: string;
  readonly namespace?: string;
  /** Undefined for the project's default one. */
  readonly database?: string;
  /** The URI without its settings, for messages. */
  readonly label: string;
  readonly uri: BrokerUri;
}

const NAMESPACE = /^(?!__.*__$)[\w.-]{0,100}$/;

export function parseAddress(text: string, moreSettings: readonly string[] = []): Address {
  const uri = new BrokerUri(text, {
    title: "The Datastore sink",
    example: "datastore://project or datastore://project/namespace",
    schemes: ["datastore"],
    settings: ["database", ...moreSettings],
    credentialsHint: "Google's client finds them, as in GOOGLE_APPLICATION_CREDENTIALS.",
  });
  const { authority: project, path } = uri;
  if (!isProjectName(project)) uri.malformed("is malformed");
  if (!NAMESPACE.test(path)) {
    uri.refuse(
      "has a wrong namespace. One has up to 100 letters, digits and signs among ._- and does " +
        "not both start and end with __",
    );
  }
  const label = `datastore://${project}${path && `/${path}`}`;
  // Google's console shows that name, which the API refuses.
  const database = uri.text("database") === "(default)" ? undefined : uri.text("database");
  return { project, namespace: path || undefined, database, label, uri };
}
