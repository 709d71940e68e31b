import { messageOf } from "../../core/errors.js";
import type { Access } from "./access.js";

/** Each as MQTT 3.1.1 and MQTT 5 number it. */
const REASONS = {
  version: [1, 0x84],
  clientId: [2, 0x85],
  login: [4, 5, 0x86, 0x87],
  takenOver: [0x8e],
};

export interface Explanation {
  readonly text: string;
  /** Whether only a change to the URI or the environment, or to the broker's, can mend it. */
  readonly isRefusal: boolean;
}

export function hasReason(error: unknown, reason: keyof typeof REASONS): boolean {
  return REASONS[reason].includes((error as { code: number }).code);
}

/** The cause of a failed connection, and the fix if the operator has one. */
export function explainFailure(error: unknown, { prefix }: Access): Explanation {
  const code = String((error as { code?: unknown }).code);
  const refusal = (text: string): Explanation => ({ text, isRefusal: true });
  // Trying several addresses ends in an error that has only a code.
  const cause = (messageOf(error) || code).replace(/[\s.]+$/, "");
  const [, reason] = /^Subscribe error: (.*)/.exec(cause) ?? [];
  if (reason !== undefined) {
    return refusal(
      `The broker refused the subscription (${reason}). Let this user read the topic, or change ` +
        "the filter.",
    );
  }
  if (hasReason(error, "version")) {
    return refusal("The broker refused this version of MQTT. Allow 5 or 3.1.1, or set version.");
  }
  if (hasReason(error, "clientId")) {
    return refusal("The broker refused the client id. Set client_id in the URI.");
  }
  if (hasReason(error, "login")) {
    return refusal(`The broker refused the login. Set ${prefix}_USERNAME and ${prefix}_PASSWORD.`);
  }
  if (hasReason(error, "takenOver")) {
    return refusal("Another client has the same id. Give each source a client_id of its own.");
  }
  if (/^ERR_SSL_.*(CERTIFICATE|UNKNOWN_CA)/.test(code)) {
    return refusal("The broker wants a client certificate that it trusts. Set cert and key.");
  }
  if (/CERT|UNABLE_TO_/.test(code)) {
    return refusal(
      `The broker's certificate is not trusted: ${cause}. Give its issuer as ca=FILE, and the ` +
        "host as the certificate names it.",
    );
  }
  if (code === "ERR_SSL_WRONG_VERSION_NUMBER") {
    return refusal("The port does not speak TLS. Correct it, or start the URI with mqtt://.");
  }
  return { text: `The broker failed: ${cause}.`, isRefusal: false };
}
