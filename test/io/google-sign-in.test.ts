import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { v1 } from "@google-cloud/pubsub";
import { openStorageClient } from "../../io/bigquery/storage-client.js";
import { openDatastore } from "../../io/datastore/store.js";
import { connect } from "../../io/gcs/client.js";
import { parseAddress } from "../../io/pubsub/address.js";
import { openClient } from "../../io/pubsub/client.js";
import { withEnvironment } from "../environment.js";
import { scratchFolder } from "../scratch-folder.js";

describe("signing in to Google", () => {
  const folder = scratchFolder();
  let asked = 0;
  const silent = createServer(() => asked++);
  before(() => once(silent.listen(0, "127.0.0.1"), "listening"));
  after(() => silent.close().closeAllConnections());

  function withSilentServer<T>(work: () => Promise<T>): Promise<T> {
    const host = `127.0.0.1:${(silent.address() as AddressInfo).port}`;
    const account = {
      type: "external_account",
      audience: "plant",
      subject_token_type: "urn:ietf:params:oauth:token-type:jwt",
      token_url: `http://${host}/exchange`,
      credential_source: { url: `http://${host}/token` },
    };
    const services = ["STORAGE", "PUBSUB", "DATASTORE", "BIGQUERY", "BIGQUERY_STORAGE"];
    const environment = {
      ...Object.fromEntries(services.map((name) => [`${name}_EMULATOR_HOST`, host])),
      METADATA_SERVER_DETECTION: "none",
      GOOGLE_CLOUD_PROJECT: "plant",
      GOOGLE_APPLICATION_CREDENTIALS: folder.write("account.json", JSON.stringify(account)),
    };
    return withEnvironment(environment, work);
  }

  it("gives up on a token that never comes, and asks anew", () =>
    withSilentServer(async () => {
      const { authClient } = await connect(100);
      await assert.rejects(authClient.getAccessToken(), /timeout/);
      const askedOnce = asked;
      await assert.rejects(authClient.getAccessToken(), /timeout/);
      assert.ok(asked > askedOnce);
    }));

  // On an emulator they ask for no token, so only the setting can be seen.
  it("has a deadline in each gRPC client", () =>
    withSilentServer(async () => {
      const clients = [
        await openClient(v1.PublisherClient, parseAddress("pubsub://plant/rows", "topic")),
        await openDatastore("plant"),
        await openStorageClient("BigQueryWriteClient", "plant"),
      ];
      for (const client of clients) {
        const { transporter } = await client.auth.getClient();
        await client.close();
        assert.equal(transporter.defaults.timeout, 30_000);
      }
    }));
});
