import { StoreError, MemoryStore, type Store } from '../../src/oram/index.js';
import { EntrySealer } from '../../src/oram/persistent/entry.js';
import { intercepted, key } from './support.js';

type Log = Map<string, { data: Uint8Array; modified: number }>;

const isLog = (name: string) => name.startsWith('log/');

/**
 * A server that forgets nothing. Only log entries share names, so it keeps every other object in
 * view, and each log that it has held, or would have held had a failed write landed.
 */
export class HoardingServer {
  readonly logs: Log[] = [];
  /** For each entry that it was sent, the log that truly leads to it. Timing would tell it as much. */
  readonly histories = new Map<string, Log>();
  readonly #memory = new MemoryStore();

  get log(): Log {
    const log: Log = new Map();
    this.#memory.objects.forEach((object, name) => isLog(name) && log.set(name, object));
    return log;
  }

  show(log: Log) {
    for (const name of this.log.keys()) this.#memory.objects.delete(name);
    for (const [name, object] of log) this.#memory.objects.set(name, object);
  }

  #keep(name: string, data: Uint8Array) {
    const sealer = new EntrySealer(key, EntrySealer.keyCheck(key, ''), name);
    const { kind, token, previous } = sealer.openHeader(data);
    const history: Log = new Map(kind === 'state' ? [] : this.histories.get(previous));
    this.histories.set(token, history.set(name, { data: data.slice(), modified: Date.now() }));
    this.logs.push(history, this.log);
  }

  /** `fails` picks the requests that report failure. A write among them lands first. */
  connect(fails: (method: string, name: string, bytes: number) => 'hidden' | 'shown' | false) {
    const memory = this.#memory;
    const store: Store = intercepted(memory, ({ method, name }, send) =>
      fails(method, name, 0) ? Promise.reject(new StoreError('no answer')) : send(),
    );
    store.delete = async (names) => memory.delete(names.filter(isLog));
    store.put = async (name, data, options) => {
      const before = isLog(name) && this.log;
      const created = await memory.put(name, data, options);
      if (isLog(name)) this.#keep(name, data);
      const failure = fails('PUT', name, data.length);
      if (failure === 'hidden' && before) this.show(before);
      if (failure) throw new StoreError('no answer');
      return created;
    };
    return store;
  }
}
