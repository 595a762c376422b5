/** Checks that a store enforces conditional writes, on which racing writers depend. */
import { randomBytes, randomId } from '../../crypto/random.js';
import { StoreError } from '../../errors.js';
import type { Store } from '../../store/store.js';

export const PROBE_BYTES = 16;
const WITHOUT_CONDITIONS =
  'nothing was changed; `hushtable copy` moves the vault to another store, ' +
  'or run `hushtable single-writer on`';

/** The store ignores or refuses conditional writes. Nothing was committed. */
export class UnenforcedError extends StoreError {
  constructor(message: string, cause: Error | undefined) {
    super(message, { cause });
    this.name = StoreError.name;
  }
}

/**
 * Tries to create an object that exists, which it may destroy. Gives undefined if the store turned
 * that down as it should, and otherwise what went wrong.
 */
async function probe(store: Store, name: string): Promise<'ignored' | Error | undefined> {
  try {
    const created = await store.put(name, randomBytes(PROBE_BYTES), {
      ifAbsent: true,
      scratch: true,
    });
    return created ? 'ignored' : undefined;
  } catch (error) {
    if (!(error instanceof StoreError) || error.transient || error.full) throw error;
    return error;
  }
}

/** Probes an object of its own. `advice` says what the user can do about a failure. */
export async function assertConditions(store: Store, advice: string): Promise<void> {
  const name = `scratch/${randomId()}/probe`;
  const first = randomBytes(PROBE_BYTES + 1);
  await store.put(name, first, { scratch: true });
  const failure = await probe(store, name);
  const enforced = !failure && (await store.get(name))?.length === first.length;
  await store.delete([name]);
  if (enforced) return;
  const cause = failure instanceof Error ? failure : undefined;
  throw new UnenforcedError(
    `${store.location ?? 'this store'} does not enforce conditional writes` +
      `${cause ? ` (${cause.message})` : ', as happens when a Ceph bucket has versioning'}, ` +
      `so two writers could lose data: ${advice} if only one client will ever run at a time`,
    cause,
  );
}

/**
 * A store can stop enforcing conditions at any time, so every attempt asks again, on an object of its
 * own that exists. It asks after reading its base, which therefore cannot have overwritten another
 * writer's manifest. False means that the object had gone: `gc` took it after another commit.
 */
export async function enforces(store: Store, existing: string): Promise<boolean> {
  if ((await probe(store, existing)) === undefined) return true;
  await assertConditions(store, WITHOUT_CONDITIONS);
  return false;
}
