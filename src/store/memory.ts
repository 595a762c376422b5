import type { GetOptions, ObjectInfo, PutOptions, RequestOptions, Store } from './store.js';

/* eslint-disable @typescript-eslint/require-await -- async, so that a failure is a rejection */

/**
 * Objects in this process's memory, for tests and experiments.
 *
 * @example
 * const vault = await Vault.create({ store: new MemoryStore(), key, stateDir: false });
 */
export class MemoryStore implements Store {
  readonly objects = new Map<string, { data: Uint8Array; modified: number }>();

  async get(name: string, { range, signal }: GetOptions = {}): Promise<Uint8Array | undefined> {
    signal?.throwIfAborted();
    return this.objects.get(name)?.data.slice(range?.offset, range && range.offset + range.length);
  }

  async put(name: string, data: Uint8Array, options: PutOptions = {}): Promise<boolean> {
    options.signal?.throwIfAborted();
    if (options.ifAbsent && this.objects.has(name)) return false;
    this.objects.set(name, { data: new Uint8Array(data), modified: Date.now() });
    return true;
  }

  async *list(prefix: string, { signal }: RequestOptions = {}): AsyncIterable<ObjectInfo> {
    signal?.throwIfAborted();
    yield* [...this.objects]
      .filter(([name]) => name.startsWith(prefix))
      .map(([name, { data, modified }]) => ({ name, size: data.length, modified }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async delete(names: readonly string[], { signal }: RequestOptions = {}): Promise<void> {
    signal?.throwIfAborted();
    for (const name of names) this.objects.delete(name);
  }
}
