import assert from "node:assert/strict";
import { promisify } from "node:util";
import { Server, ServerCredentials, type handleUnaryCall } from "@grpc/grpc-js";
import { JobService } from "../../sdk/portable/job-service.js";
import { PrepareJobResponse } from "apache-beam/proto/beam_job_api";
import { Pipeline } from "apache-beam/proto/beam_runner_api";

const API = "/org.apache.beam.model.job_management.v1";
const asIs = (bytes: Buffer) => bytes;

describe("a job service", () => {
  const server = new Server();
  after(() => server.forceShutdown());

  it("is given up on if its artifact service stays silent", async () => {
    const bind = promisify(server.bindAsync.bind(server));
    const url = `127.0.0.1:${await bind("127.0.0.1:0", ServerCredentials.createInsecure())}`;
    const prepared = PrepareJobResponse.create({ artifactStagingEndpoint: { url } });
    const prepare: handleUnaryCall<Buffer, Buffer> = (_call, answer) =>
      answer(null, Buffer.from(PrepareJobResponse.toBinary(prepared)));
    server.register(`${API}.JobService/Prepare`, prepare, asIs, asIs, "unary");
    const staging = `${API}.ArtifactStagingService/ReverseArtifactRetrievalService`;
    server.register(staging, () => undefined, asIs, asIs, "bidi");

    const service = new JobService(url, 1000);
    const submitting = service.submit("job", Pipeline.create(), {});
    await assert.rejects(submitting, /DEADLINE_EXCEEDED/).finally(() => service.close());
  });
});
