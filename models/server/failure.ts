import { status } from "@grpc/grpc-js";
import type { Failure } from "./connection.js";

const MAX_DETAIL_LENGTH = 400;

const TOKEN_FIX = "Check the token in MILLRACE_GRPC_TOKEN.";
const FIXES = new Map([
  [status.UNAVAILABLE, "Check that the server is running, and that this is its gRPC port."],
  [status.DEADLINE_EXCEEDED, "Check the server's load, or give the model a longer timeout."],
  [status.NOT_FOUND, "Check the model's name and version, and that the server has loaded it."],
  [status.UNIMPLEMENTED, "Check that the server speaks the Open Inference Protocol."],
  [status.UNAUTHENTICATED, TOKEN_FIX],
  [status.PERMISSION_DENIED, TOKEN_FIX],
]);
const GENERAL_FIX = "Check that the model takes these inputs, and see the server's log.";
const TLS_FIX =
  "Check that the port speaks TLS, that MILLRACE_GRPC_CA_FILE names its CA, and whether it wants " +
  "a client certificate.";
const LOADING_FIX = "The server is still loading it.";

/** MLServer listens before its models are loaded, and meanwhile refuses as it does bad input. */
export function isLoading({ code, details }: Failure): boolean {
  return code === status.INVALID_ARGUMENT && /^Model .* is not ready yet/s.test(details);
}

/** Leaves out what differs from call to call, so that failures can be counted by their text. */
export function describeFailure(
  { code, details }: Failure,
  timeoutMs: number,
  generalFix = GENERAL_FIX,
): string {
  const cause =
    code === status.DEADLINE_EXCEEDED
      ? `no answer within ${timeoutMs} ms`
      : details
          .replace(/ \(\d{4}-\d\d-\d\dT[\d:.]+Z\)|Resolution note: *$/g, "")
          .replace(/\b[0-9A-F]{16}:error:/g, "")
          .replace(/\s+/g, " ")
          .slice(0, MAX_DETAIL_LENGTH)
          .replace(/[. ]+$/, "");
  const isTls = code === status.UNAVAILABLE && /certificate|\bSSL\b|\bTLS\b/.test(cause);
  const fix = isLoading({ code, details }) ? LOADING_FIX : (FIXES.get(code) ?? generalFix);
  return `${status[code]}: ${cause}. ${isTls ? TLS_FIX : fix}`;
}
