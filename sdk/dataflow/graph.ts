import "../beam.js";
import {
  ArtifactInformation,
  ArtifactStagingToRolePayload,
  ArtifactUrlPayload,
  DockerPayload,
  Pipeline,
} from "apache-beam/proto/beam_runner_api";
import { inEnvironment, isStreaming } from "../portable/environment.js";

/** A file that Dataflow hands to each worker before it starts. */
export interface StagedFile {
  /** With no folder. */
  readonly name: string;
  readonly url: string;
  readonly sha256: string;
}

/** A job's graph as Dataflow reads it from Cloud Storage. */
export interface StagedGraph {
  readonly bytes: Buffer;
  readonly environmentIds: readonly string[];
  readonly streaming: boolean;
}

/** The runner does these itself, so they name no environment. */
const RUNNERS_OWN = ["beam:transform:impulse:v1", "beam:transform:group_by_key:v1"];

/** Places a graph's steps in containers of `image`. */
export function stagedGraph(
  graph: Pipeline,
  image: string,
  files: readonly StagedFile[],
): StagedGraph {
  const payload = DockerPayload.toBinary({ containerImage: image });
  const pipeline = inEnvironment(Pipeline.clone(graph), "beam:env:docker:v1", payload);
  const { environments, transforms } = pipeline.components!;
  for (const environment of Object.values(environments)) {
    environment.dependencies = files.map(artifactOf);
  }
  for (const transform of Object.values(transforms)) {
    if (RUNNERS_OWN.includes(transform.spec?.urn ?? "")) transform.environmentId = "";
  }
  return {
    bytes: Buffer.from(Pipeline.toBinary(pipeline)),
    environmentIds: Object.keys(environments),
    streaming: isStreaming(pipeline),
  };
}

function artifactOf({ name, url, sha256 }: StagedFile): ArtifactInformation {
  return {
    typeUrn: "beam:artifact:type:url:v1",
    typePayload: ArtifactUrlPayload.toBinary({ url, sha256 }),
    roleUrn: "beam:artifact:role:staging_to:v1",
    rolePayload: ArtifactStagingToRolePayload.toBinary({ stagedName: name }),
  };
}
