import { createHash } from 'node:crypto';
import type { Store } from '../store.js';
import { WriteHistory } from './write-history.js';

/** One request, as the server sees it. */
export interface TraceEntry {
  /** Only the mock server's log has HEAD: a `Store` sends none. */
  method: 'GET' | 'HEAD' | 'PUT' | 'LIST' | 'DELETE';
  /** The object; the prefix of a LIST; the first object of a DELETE. */
  name: string;
  range?: { offset: number; length: number };
  /** The bytes of the object that moved: 0 for a LIST, a DELETE or a missing object. */
  size: number;
  /** How many objects a DELETE names. */
  count?: number;
  /** The objects that a DELETE names. */
  names?: string[];
  /** Of the body of a PUT. */
  digest?: string;
  /** Present on a PUT that must not replace an object. */
  ifAbsent?: true;
  /** Milliseconds from the start of the recording. */
  time: number;
}

/** The first 128 bits of SHA-256, in hex. */
export function bodyDigest(body: Uint8Array): string {
  return createHash('sha256').update(body).digest().toString('hex', 0, 16);
}

/** The fields of the entry for a DELETE. */
export function deletion(names: readonly string[]): Pick<TraceEntry, 'name' | 'count' | 'names'> {
  return { name: names.at(0) ?? '', count: names.length, names: [...names] };
}

/**
 * Records every call, in order of issue. Empty `trace` with `splice(0)` to take one workload's.
 *
 * @example
 * const store = recordTrace(new MemoryStore());
 * await store.get('a');
 * console.log(store.trace.splice(0)); // [{ method: 'GET', name: 'a', … }]
 */
export function recordTrace(store: Store): Store & { trace: TraceEntry[] } {
  const trace: TraceEntry[] = [];
  const start = performance.now();
  const history = new WriteHistory();
  const record = (request: Omit<TraceEntry, 'time'>): TraceEntry => {
    const entry = { ...request, time: performance.now() - start };
    history.note(entry);
    trace.push(entry);
    return entry;
  };
  return {
    trace,
    get location() {
      return store.location;
    },
    async get(name, options) {
      const range = options?.range && { range: { ...options.range } };
      const entry = record({ method: 'GET', name, ...range, size: 0 });
      const data = await store.get(name, options);
      entry.size = data?.length ?? 0;
      return data;
    },
    put(name, data, options) {
      const entry = record({ method: 'PUT', name, size: data.length });
      entry.digest = bodyDigest(data);
      if (options?.ifAbsent) entry.ifAbsent = true;
      return store.put(name, data, options);
    },
    async *list(prefix, options) {
      record({ method: 'LIST', name: prefix, size: 0 });
      yield* store.list(prefix, options);
    },
    delete(names, options) {
      record({ method: 'DELETE', ...deletion(names), size: 0 });
      return store.delete(names, options);
    },
    disconnect: async () => store.disconnect?.(),
    close: async () => store.close?.(),
  };
}
