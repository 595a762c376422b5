import type { Store } from '../store.js';

/** The store, with `signal` on every request. */
export function withSignal(store: Store, signal: AbortSignal | undefined): Store {
  if (signal === undefined) return store;
  return {
    get: (name, options) => store.get(name, { ...options, signal }),
    put: (name, data, options) => store.put(name, data, { ...options, signal }),
    list: (prefix, options) => store.list(prefix, { ...options, signal }),
    delete: (names) => store.delete(names, { signal }),
  };
}
