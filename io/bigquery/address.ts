import { BrokerUri } from "../broker-uri.js";
import { isProjectName } from "../google-project.js";
import { queryLabel, splitQuery } from "../table/query-uri.js";

export interface Address {
  readonly project: string;
  /** A query may name one, for the tables that it names without. */
  readonly dataset?: string;
  readonly table?: string;
  readonly query?: string;
  /** The project that runs the jobs and pays for them. */
  readonly billingProject: string;
  /** The URI without its settings, for messages and rejected rows. */
  readonly label: string;
}

const EXAMPLES = {
  source: "bigquery://project/dataset/table or bigquery://project?query=SELECT …",
  sink: "bigquery://project/dataset",
  "table sink": "bigquery://project/dataset/table",
};

const DATASET = /^\w{1,1024}$/;
const TABLE = /^[\p{L}\p{M}\p{N}\p{Pc}\p{Pd}\p{Zs}]{1,1024}$/u;

export function parseAddress(text: string, role: keyof typeof EXAMPLES): Address {
  const { rest, query } = splitQuery(text);
  const uri = new BrokerUri(rest, {
    title: `The BigQuery ${role}`,
    example: EXAMPLES[role],
    schemes: ["bigquery"],
    settings: ["billing_project"],
    credentialsHint: "Google's client finds them, as in GOOGLE_APPLICATION_CREDENTIALS.",
  });
  const project = uri.authority;
  const billingProject = uri.text("billing_project") ?? project;
  const steps = uri.path === "" ? [] : uri.path.replace(/\/$/, "").split("/");
  const [dataset, table] = [steps.at(0), steps.at(1)];
  if (!isProjectName(project) || !isProjectName(billingProject) || steps.length > 2) {
    uri.malformed("is malformed");
  }
  if (!DATASET.test(dataset ?? "none")) {
    uri.malformed("has a wrong dataset name, which takes letters, digits and _");
  }
  if (!TABLE.test(table ?? "none")) {
    uri.malformed("has a wrong table name, which takes letters, digits, spaces, _ and -");
  }
  const inputs = [table, query].filter((one) => one !== undefined).length;
  if (role === "sink" && dataset === undefined) uri.malformed("names no dataset");
  if (role === "sink" && inputs > 0) uri.malformed("names more than a dataset");
  if (role === "table sink" && (table === undefined || query !== undefined)) {
    uri.malformed("must name a table");
  }
  if (role === "source" && inputs !== 1) uri.malformed("needs either a table or a query");

  const place = `bigquery://${[project, ...steps].join("/")}`;
  const label = query ? queryLabel(place, query) : place;
  return { project, dataset, table, query, billingProject, label };
}
