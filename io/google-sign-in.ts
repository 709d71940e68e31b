import { SECOND_MS } from "../core/time.js";

const SIGN_IN_MS = 30 * SECOND_MS;

/**
 * For any of Google's clients. A call's own deadline does not end its request for a token, and
 * every later call waits for that same request. The client writes to these, so each gets its own.
 */
export function signInOptions(timeout = SIGN_IN_MS): {
  clientOptions: { transporterOptions: { timeout: number } };
} {
  return { clientOptions: { transporterOptions: { timeout } } };
}
