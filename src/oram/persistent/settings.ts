import { KEY_BYTES } from '../../crypto/sealer.js';
import { InputError } from '../../errors.js';
import type { Channel } from '../../store/channel.js';
import type { PutHints } from '../../store/hints.js';
import type { Store } from '../../store/store.js';
import { withSignal } from '../../store/wrappers/with-signal.js';
import type { SeenStorage } from './rollback-guard.js';

/** Where a persistent ORAM is. */
export interface OramLocation {
  store: Store;
  /** Empty, or ending with a slash. */
  prefix: string;
  key: Uint8Array;
  signal?: AbortSignal;
  seen?: SeenStorage;
  /** Told the public size of each step's work, for pacing. */
  announce?: Channel['announce'];
}

export interface PersistentOptions extends OramLocation {
  memory: number;
  /** A client that has logged nothing for this long may lose the lease. Default 10 s. */
  leaseMs?: number;
  /** How long to wait for another client. Default: 20 s more than `leaseMs`. */
  waitMs?: number;
}

export const DEFAULT_LEASE_MS = 10_000;

export type PersistentSettings = PersistentOptions & { leaseMs: number; waitMs: number };

export function checkLocation({ prefix, key }: OramLocation): void {
  if (!(key instanceof Uint8Array && key.length === KEY_BYTES)) {
    throw new InputError(`the key must be a Uint8Array of ${KEY_BYTES} bytes`);
  }
  if (typeof prefix !== 'string' || !/^([a-z0-9._-]+\/)*$/.test(prefix)) {
    throw new InputError(
      'a prefix is made of parts of a-z, 0-9, ".", "_" and "-", each ending in "/"',
    );
  }
}

export function checkAmounts(amounts: Record<string, number>): void {
  for (const [name, value] of Object.entries(amounts)) {
    if (typeof value !== 'number' || !(value >= 0)) {
      throw new InputError(`${name} must be a number, and not negative`);
    }
  }
}

export function persistentSettings(options: PersistentOptions): PersistentSettings {
  const { memory, leaseMs = DEFAULT_LEASE_MS, waitMs = leaseMs + 20_000 } = options;
  checkLocation(options);
  checkAmounts({ memory, leaseMs, waitMs });
  return { ...options, leaseMs, waitMs };
}

/** The location's store, with its signal on every request. */
export function storeOf({ store, signal }: OramLocation): Store {
  return withSignal(store, signal);
}

/** The store, whose writes need survive a power cut only once an entry `commits` this group. */
export function uncommitted(store: Store, group: object): Store {
  return {
    get: (name, options) => store.get(name, options),
    put: (name, data, options) =>
      store.put(name, data, { ...options, uncommitted: group } as PutHints),
    list: (prefix, options) => store.list(prefix, options),
    delete: (names, options) => store.delete(names, options),
  };
}

/** For clean-up that may be left undone: it ignores the caller's signal, and gets five seconds. */
export function forCleanUp<P extends OramLocation>(location: P): P {
  return { ...location, signal: AbortSignal.timeout(5000) };
}
