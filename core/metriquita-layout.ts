/** A Metriquita, big-endian: the metric's UUID, a signed time in milliseconds, an IEEE double. */
export const METRIQUITA = { bytes: 32, timeAt: 16, valueAt: 24 } as const;
