import { DAY_MS } from "../time.js";

/** What a plant file may hold. docs/limits.md lists each of these. */
export const LIMITS = {
  plantBytes: 16 * 1024 * 1024,
  /** Keys and values, with aliases expanded. The YAML parser's memory follows this, not bytes. */
  plantValues: 1_500_000,
  /** Lists and mappings inside each other. */
  plantNesting: 32,
  /** Declared, computed and read. */
  metrics: 200_000,
  /** Calculated metrics, detectors, alerts and predictions together. */
  rules: 20_000,
  nameLength: 256,
  formulaLength: 32_768,
  /** Brackets, calls, signs and powers inside each other. */
  formulaNesting: 64,
  /** Operations from a formula's root to a leaf. Recursion over a tree this deep is safe. */
  formulaDepth: 600,
  /** Inputs times cells. One step of doubles stays under the 4 MiB that servers accept. */
  windowCells: 250_000,
  /** The models of one output, and again its shadows. A set of them fits the bits of an integer. */
  panelMembers: 16,
  channels: 1000,
  /** Of one channel. */
  recipients: 100,
  /** With every character escaped, it still fits the 3,000 of a block in Slack. */
  alertMessage: 500,
  durationMs: 3660 * DAY_MS,
  rollupWindows: 16,
  /** With `hold`, max_age over the shortest window: the rollups that one reading can cause. */
  heldWindows: 10_000_000,
} as const;
