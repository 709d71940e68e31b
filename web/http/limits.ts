import { SECOND_MS } from "../../core/time.js";

/** The limits that flags set. */
export interface Limits {
  /** As sent, and again once decompressed. */
  readonly bodyBytes: number;
  readonly rows: number;
  /** For each client address. */
  readonly rate: { readonly requests: number; readonly perMs: number };
  /** For a request to arrive whole. */
  readonly timeoutMs: number;
}

export const DEFAULT_LIMITS: Limits = {
  bodyBytes: 8 * 2 ** 20,
  rows: 100_000,
  rate: { requests: 2000, perMs: SECOND_MS },
  timeoutMs: 30 * SECOND_MS,
};

export const MAX_NESTING = 16;
/** Of a table, and the members of one JSON object. */
export const MAX_COLUMNS = 50_000;
export const MAX_CONNECTIONS = 1024;
/** All the bodies that are held at one time may be this many times `bodyBytes`. */
export const BODIES_AT_ONCE = 8;
/** Rows times the model's inputs and outputs. Sparse records and keys are small, and grow to this. */
export const MAX_CELLS = 10_000_000;
/**
 * The lists of a body, and the items of one list or row. No model takes so many, and a parser that
 * is given a few times more ends the process.
 */
export const MAX_ITEMS = 2 * MAX_CELLS;
export const MAX_LOOKED_UP_VALUES = 20_000;
