/** Lets a user's own store be as simple as a Map. */
import { HushtableError, StoreError } from '../../errors.js';
import type { Store } from '../store.js';

export function guardOwnStore(store: Store): Store {
  let [deletesBegun, deletesEnded] = [0, 0];
  return {
    location: store.location,
    // Buffers are reused and opened in place, which must not harm a store that keeps the very
    // arrays.
    async get(name, options) {
      const data = await store.get(name, options);
      return data && new Uint8Array(data);
    },
    put: (name, data, options) => store.put(name, new Uint8Array(data), options),
    // A store that lists names and then looks each up can trip on one that has just been deleted.
    async *list(prefix, options) {
      const endedBefore = deletesEnded;
      try {
        yield* store.list(prefix, options);
      } catch (cause) {
        if (deletesBegun === endedBefore || cause instanceof HushtableError) throw cause;
        throw new StoreError('a listing failed beside a delete', { transient: true, cause });
      }
    },
    async delete(names, options) {
      deletesBegun++;
      try {
        await store.delete(names, options);
      } finally {
        deletesEnded++;
      }
    },
  };
}
