/** Creates a vault, or opens one. */
import { checkSecret, describeSlot, unwrapKey, wrapKey, type Secret } from '../crypto/key-slots.js';
import { randomId } from '../crypto/random.js';
import { generateKey } from '../crypto/sealer.js';
import { ConflictError, InputError, IntegrityError, KeyError } from '../errors.js';
import { FolderStore } from '../store/folder/folder.js';
import { defaultStateFolder, readKeyFile } from '../store/local-files.js';
import { MemoryStore } from '../store/memory.js';
import { forSingleWriter } from '../store/wrappers/single-writer.js';
import type { Store } from '../store/store.js';
import { assertConditions } from './commits/conditions.js';
import { RESTORE_HINT } from './commits/descent.js';
import { openHead } from './commits/open-head.js';
import { manifestDigest, newestTwins, readHead, writeTwin } from './commits/head.js';
import { ManifestLog, markOf, successor } from './commits/log.js';
import { manifestName, readKeySlots, sealManifest } from './stored/manifest-codec.js';
import { FORMAT, type Manifest, type CopyOrigin } from './manifest.js';
import type { CreateOptions, KeyOptions, OpenOptions } from './options.js';
import { damagedState, RollbackGuard } from './commits/rollback-guard.js';

export interface VaultConnection {
  /** In single-writer mode, it keeps conditions itself. */
  store: Store;
  /** The same store, with conditions always left to the server. */
  raw: Store;
  log: ManifestLog;
  /** The key slot that opened the vault. */
  keySlotId: string;
}

export async function secretOf({ key, keyFile, passphrase }: KeyOptions): Promise<Secret> {
  if ([key, keyFile, passphrase].filter((given) => given !== undefined).length !== 1) {
    throw new KeyError('give one of key, keyFile and passphrase');
  }
  if (keyFile !== undefined) key = await readKeyFile(keyFile);
  if (keyFile !== undefined && !key) throw new KeyError(`there is no key file at ${keyFile}`);
  const secret = passphrase === undefined ? { key: key! } : { passphrase };
  checkSecret(secret);
  return secret;
}

function rollbackGuardOf(
  store: Store,
  { stateDir = defaultStateFolder() }: OpenOptions,
): RollbackGuard {
  return new RollbackGuard(
    stateDir === false ? new MemoryStore() : new FolderStore(stateDir),
    store.location,
  );
}

function where(store: Store): string {
  return store.location ?? 'this store';
}

async function holdsData(store: Store): Promise<boolean> {
  for (const prefix of ['tables/', 'orams/']) {
    for await (const { name } of store.list(prefix)) {
      if (/^\w+\/[0-9a-f]{24}\//.test(name)) return true;
    }
  }
  return false;
}

function connection(raw: Store, log: ManifestLog, slot: Uint8Array): VaultConnection {
  const alone = forSingleWriter(raw);
  const store: Store = {
    ...alone,
    put: (name, data, options) => (log.current.singleWriter ? alone : raw).put(name, data, options),
  };
  return { store, raw, log, keySlotId: describeSlot(slot).id };
}

function warnerOf({ onWarning }: OpenOptions): (message: string) => void {
  return (message) => onWarning?.(message);
}

export async function assertNoVault(store: Store): Promise<void> {
  if ((await readHead(store)) || (await holdsData(store))) {
    throw new InputError(`there is already a vault at ${where(store)}`);
  }
}

/** With `origin`, the vault is the start of a copy. */
export async function createVault(
  raw: Store,
  options: CreateOptions,
  origin: CopyOrigin | null = null,
): Promise<VaultConnection> {
  const secret = await secretOf(options);
  const singleWriter = options.singleWriter ?? false;
  if (typeof singleWriter !== 'boolean') {
    throw new InputError('single-writer mode is true or false');
  }
  await assertNoVault(raw);
  if (!singleWriter) await assertConditions(raw, 'use another store, or pass --single-writer');

  const masterKey = generateKey();
  const slot = await wrapKey(masterKey, secret);
  const empty: Manifest = {
    format: FORMAT,
    vault: randomId(),
    version: 0,
    committedAt: null,
    summary: origin ? 'began as a copy of another vault' : 'created the vault',
    ancestry: [],
    firstKnownVersion: 1,
    singleWriter,
    origin,
    keySlots: [slot],
    tables: [],
    shelf: null,
    saved: [],
    discarded: [],
    retired: [],
    olderRetired: null,
    garbageBytes: 0,
    condemned: [],
    fence: 0,
  };
  const first = successor(empty, empty);
  const data = sealManifest(first, masterKey);
  await raw.put(manifestName(1), data, { ifAbsent: !singleWriter });
  const head = await readHead(raw);
  if (!head) throw new IntegrityError('the store has lost the manifest that it was just given');
  if (head.digest !== manifestDigest(data)) {
    throw new ConflictError(`another client has just created a vault at ${where(raw)}`);
  }
  const guard = rollbackGuardOf(raw, options);
  await guard.advance(first.vault, 'manifest', markOf(first));
  await guard.setVaultHere(first.vault);
  await writeTwin(raw, head);
  return connection(raw, new ManifestLog(masterKey, guard, warnerOf(options), first, head), slot);
}

/** `copyOf` is the id of a vault whose copy this may be, finished or not. */
export async function openVault(
  raw: Store,
  options: OpenOptions,
  copyOf?: string,
): Promise<VaultConnection> {
  const guard = rollbackGuardOf(raw, options);
  const expected = options.acceptRestore ? undefined : await guard.vaultHere();
  const found = await readHead(raw);
  if (!found) throw await noManifest(raw, expected);
  const secret = await secretOf(options);
  const unwrapped = await unwrapKey(readKeySlots(found.data, found.version), secret);
  if (!unwrapped) {
    const kind = 'key' in secret ? 'key' : 'passphrase';
    const twinless = newestTwins(found.copies).length === 0;
    const doubt = twinless ? ', unless its manifest, which has no twin, is damaged' : '';
    throw new KeyError(`this ${kind} does not open the vault at ${where(raw)}${doubt}`);
  }
  const { head, manifest } = await openHead(raw, found, unwrapped.masterKey, null);
  const { vault, origin } = manifest;
  const unfinished = origin !== null && origin.finishedAt === null;
  if (unfinished && origin.vault !== copyOf) {
    throw new InputError(
      `the vault at ${where(raw)} is an unfinished copy: run the same \`hushtable copy\` again`,
    );
  }
  // A copy that was killed at its very start has not yet told the state folder of itself.
  if (expected && expected !== vault && !unfinished) {
    throw new IntegrityError(`the vault at ${where(raw)} was swapped for another; ${RESTORE_HINT}`);
  }
  if (options.acceptRestore) await guard.forget(vault);
  if (expected === vault && !(await guard.newest(vault, 'manifest'))) {
    throw damagedState(`it knows this vault, but vaults/${vault}/manifest has no version`);
  }

  const log = new ManifestLog(unwrapped.masterKey, guard, warnerOf(options), manifest, head);
  await log.admit(raw);
  if (expected !== vault) await guard.setVaultHere(vault);
  return connection(raw, log, unwrapped.slot);
}

async function noManifest(store: Store, expected: string | undefined): Promise<Error> {
  if (await holdsData(store)) {
    return new IntegrityError(
      `the vault at ${where(store)} has lost its manifest: put back manifests/ from a backup`,
    );
  }
  if (!expected) {
    return new InputError(`there is no vault at ${where(store)}: run \`hushtable init\``);
  }
  return new IntegrityError(
    `the vault at ${where(store)} is gone; if it was removed on purpose, run \`hushtable init\``,
  );
}
