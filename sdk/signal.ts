/** A promise, and what resolves it. Node 20 has no `Promise.withResolvers`. */
export interface Signal {
  readonly promise: Promise<void>;
  readonly resolve: () => void;
}

export function newSignal(): Signal {
  let resolve = (): void => undefined;
  const promise = new Promise<void>((own) => (resolve = own));
  return { promise, resolve };
}
