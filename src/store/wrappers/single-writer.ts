import type { Store } from '../store.js';

/** Far more than can be contended for at one time. */
const REMEMBERED_NAMES = 4096;

/**
 * For a server with no conditional writes, which some refuse rather than ignore. There is only one
 * client, but its calls may overlap, so the condition is kept here.
 */
export function forSingleWriter(store: Store): Store {
  const created = new Map<string, Promise<boolean>>();
  return {
    location: store.location,
    get: (name, options) => store.get(name, options),
    async put(name, data, options) {
      if (!options?.ifAbsent) return store.put(name, data, options);
      // An earlier write that fails takes itself out of `created`, and another may take its place.
      while (created.has(name)) {
        const [earlier] = await Promise.allSettled([created.get(name)!]);
        if (earlier.status === 'fulfilled') return false;
      }
      const writing = store.put(name, data, { ...options, ifAbsent: false }).catch((error) => {
        created.delete(name);
        throw error;
      });
      created.set(name, writing);
      if (created.size > REMEMBERED_NAMES) created.delete(created.keys().next().value!);
      return writing;
    },
    list: (prefix, options) => store.list(prefix, options),
    delete: (names, options) => store.delete(names, options),
    disconnect: async () => store.disconnect?.(),
    close: async () => store.close?.(),
  };
}
