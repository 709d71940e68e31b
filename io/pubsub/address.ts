import { BrokerUri } from "../broker-uri.js";
import { isProjectName } from "../google-project.js";

export type Collection = "subscription" | "topic";

export interface Address {
  readonly collection: Collection;
  readonly project: string;
  /** As the API spells it: projects/P/topics/T. */
  readonly resource: string;
  /** The URI without its settings, for messages and rejected rows. */
  readonly label: string;
  readonly uri: BrokerUri;
}

const ROLES = {
  subscription: {
    title: "The Pub/Sub source",
    settings: ["encoding", "max_messages", "max_bytes", "max_hold"],
  },
  topic: { title: "The Pub/Sub sink", settings: ["encoding", "kinds"] },
};

const NAME = /^(?!goog)[a-z][\w.~+%-]{2,254}$/i;

export function parseAddress(text: string, collection: Collection): Address {
  const uri = new BrokerUri(text, {
    ...ROLES[collection],
    example: `pubsub://project/${collection}`,
    schemes: ["pubsub"],
    credentialsHint: "Google's client finds them, as in GOOGLE_APPLICATION_CREDENTIALS.",
  });
  const { authority: project, path: name } = uri;
  if (name === "") uri.malformed(`names no ${collection}`);
  if (!isProjectName(project) || name.includes("/")) uri.malformed("is malformed");
  if (!NAME.test(name)) {
    uri.refuse(
      `has a wrong ${collection} name. A name starts with a letter, but not with "goog", and has ` +
        "3 to 255 letters, digits and signs among -_.~+%",
    );
  }
  const resource = `projects/${project}/${collection}s/${name}`;
  return { collection, project, resource, label: `pubsub://${project}/${name}`, uri };
}
