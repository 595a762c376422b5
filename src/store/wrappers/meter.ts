import type { Store } from '../store.js';
import { traffic, type Traffic } from '../traffic.js';

/** How long a write that is under way may take to land after an abort. */
const WRITE_GRACE_MS = 2000;

export interface Meter {
  traffic: Traffic;
  /** Its calls end when the signal aborts. */
  store: Store;
  /** Its calls go on regardless: for the requests that settle a commit. */
  steadfast: Store;
  release(): void;
}

/** Counts the calls to a store. */
export function meter(store: Store, signal: AbortSignal | undefined, onRequest: () => void): Meter {
  const count = traffic();
  // A write that is cut off may still land, after the clean-up that was meant to remove it.
  const writes = new AbortController();
  const abortWrites = (): void => {
    setTimeout(() => writes.abort(signal!.reason), WRITE_GRACE_MS).unref();
  };
  signal?.addEventListener('abort', abortWrites, { once: true });

  function counting(signal: AbortSignal | undefined): Store {
    const start = (kind: 'gets' | 'puts' | 'lists' | 'deletes'): void => {
      signal?.throwIfAborted();
      count[kind]++;
      onRequest();
    };
    return {
      location: store.location,
      async get(name, options) {
        start('gets');
        const data = await store.get(name, { signal, ...options });
        count.bytesDown += data?.length ?? 0;
        return data;
      },
      async put(name, data, options) {
        start('puts');
        count.bytesUp += data.length;
        return store.put(name, data, { signal: signal && writes.signal, ...options });
      },
      async *list(prefix, options) {
        start('lists');
        yield* store.list(prefix, { signal, ...options });
      },
      async delete(names, options) {
        start('deletes');
        return store.delete(names, { signal, ...options });
      },
    };
  }
  const release = (): void => signal?.removeEventListener('abort', abortWrites);
  return { traffic: count, store: counting(signal), steadfast: counting(undefined), release };
}
