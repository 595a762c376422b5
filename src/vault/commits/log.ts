/** The numbered manifests of one vault: the newest, checked against rollback, and commits. */
import { equalBytes } from '@noble/ciphers/utils.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { NONCE_BYTES } from '../../crypto/aes.js';
import { randomBytes } from '../../crypto/random.js';
import { SEAL_OVERHEAD } from '../../crypto/sealer.js';
import { ConflictError, IntegrityError, StoreError } from '../../errors.js';
import { DELETE_BATCH, type Store } from '../../store/store.js';
import { reads, requestCount, traffic, writes, type Traffic } from '../../store/traffic.js';
import { annexed, writeAnnex } from './annexes.js';
import { archiveOverflow, archiveTraffic, tokensAt, type Lineage } from './ancestry.js';
import { enforces, PROBE_BYTES } from './conditions.js';
import { assertDescends } from './descent.js';
import {
  manifestDigest,
  listCopies,
  newestTwins,
  readHead,
  TWIN_MARK,
  twinName,
  writeTwin,
} from './head.js';
import type { ManifestCopy, ManifestHead } from './head.js';
import { manifestBytes, manifestName, nonceRange } from '../stored/manifest-codec.js';
import { readKeySlots, sealManifest } from '../stored/manifest-codec.js';
import { FORMAT, liveIds, TOKEN_DIGITS, type Manifest } from '../manifest.js';
import { openHead } from './open-head.js';
import type { RollbackGuard, VersionMark } from './rollback-guard.js';
import { sealSnapshot, snapshotBytes } from './snapshots.js';
import { truncatedSummary, summarize } from './summary.js';
import { bytesUnder, garbageNotice } from './garbage-bytes.js';

export const MOST_ATTEMPTS = 100;

/** Waits a random time after a lost race, and longer after each. */
export async function backOff(attempt: number): Promise<void> {
  const pause = (randomBytes(1)[0] / 256) * Math.min(500, 10 * 2 ** attempt);
  await new Promise((resolve) => setTimeout(resolve, pause));
}

export interface Commit {
  /**
   * The next manifest from the newest. It runs again after each lost race, and may throw. Unless it
   * sets `summary`, that is worked out from what it changed.
   */
  change: (manifest: Manifest) => Manifest;
  /** Runs before each `change`, to fetch what that needs. */
  prepare?: (manifest: Manifest) => Promise<unknown>;
  /** The ids that this write has uploaded, and the version at which it began. */
  uploads?: { ids: readonly string[]; since: number };
  /** Heeded until the commit's first write. After that it is seen through. */
  signal?: AbortSignal;
}

/** Something failed after a manifest was sent, so nothing that was uploaded may be deleted. */
export class UncertainCommit extends StoreError {
  constructor(cause: Error) {
    super(`${cause.message}; the write may or may not have been committed`, { cause });
    this.name = StoreError.name;
  }
}

export function markOf({ version, ancestry }: Manifest): VersionMark {
  return { version, token: ancestry[0] };
}

/**
 * Makes `next` the version after `base`. It retires the ids of `base` and `uploaded` that it does
 * not use.
 */
export function successor(
  base: Manifest,
  next: Manifest,
  uploaded: readonly string[] = [],
): Manifest {
  const kept = liveIds({ ...next, saved: [...next.saved, ...next.discarded] });
  const dropped = new Set([...liveIds(base), ...uploaded].filter((id) => !kept.has(id)));
  const now = Date.now();
  const garbageBytes = bytesUnder(base, (id) => dropped.has(id)) + snapshotBytes(base);
  return {
    ...next,
    format: FORMAT,
    version: base.version + 1,
    committedAt: now,
    summary: truncatedSummary(next.summary || summarize(base, next)),
    ancestry: [bytesToHex(randomBytes(TOKEN_DIGITS / 2)), ...base.ancestry],
    retired: [...next.retired, ...[...dropped].map((id) => ({ id, at: now }))],
    garbageBytes: next.garbageBytes + garbageBytes,
  };
}

/** What an uncontended commit sends, if it makes the manifest no smaller. */
export function commitTraffic(next: Manifest): Traffic {
  const { manifest, objects } = annexed(next);
  return traffic(
    reads(1, NONCE_BYTES),
    writes(1, snapshotBytes(next)),
    writes(next.singleWriter ? 0 : 1, PROBE_BYTES),
    ...objects.map(({ plain }) => writes(1, plain.length + SEAL_OVERHEAD)),
    archiveTraffic(next),
    writes(1, manifestBytes(manifest)),
    writes(1, TWIN_MARK.length + manifestBytes(manifest)),
    { lists: 1, deletes: 1 },
  );
}

/** Each request of a commit waits for the one before. */
export function commitRoundTrips(next: Manifest): number {
  return requestCount(commitTraffic(next));
}

export class ManifestLog {
  #current: Manifest;
  #head: ManifestHead;
  /** This handle's commits run one at a time, since they could only lose races to one another. */
  #commits: Promise<unknown> = Promise.resolve();

  constructor(
    readonly masterKey: Uint8Array,
    readonly guard: RollbackGuard,
    readonly warn: (message: string) => void,
    manifest: Manifest,
    head: ManifestHead,
  ) {
    this.#current = manifest;
    this.#head = head;
  }

  get current(): Manifest {
    return this.#current;
  }

  /** The current manifest as it is stored. */
  get head(): ManifestHead {
    return this.#head;
  }

  /** Checks the manifest that this log began with against the versions that the client has seen. */
  async admit(store: Store): Promise<void> {
    const manifest = this.#current;
    const seen = await this.guard.versions(manifest.vault, 'manifest');
    // Another process may have moved on since the head was read. If not, `refresh` raises the alarm.
    if (seen.some(({ version }) => version > manifest.version)) {
      await this.refresh(store);
      return;
    }
    await assertDescends(this.lineage(store, manifest), seen, this.warn);
    if (seen.at(0)?.version !== manifest.version) await this.#remember(manifest, seen);
    this.#warnOfDamage(this.#head);
  }

  /** One listing if nothing has changed, unless `reread` asks for the manifest all the same. */
  async refresh(store: Store, { reread = false } = {}): Promise<Manifest> {
    // These are read before the store is, so none can be ahead of an honest answer.
    const [known, knownHead] = [this.#current, this.#head];
    const seen = await this.guard.versions(known.vault, 'manifest');
    const found = await readHead(store, reread ? undefined : knownHead);
    if (!found) throw new IntegrityError('the store has lost the manifest of the vault');
    const { head, manifest } =
      found === knownHead ? { head: found, manifest: known } : await this.#open(store, found);
    await assertDescends(this.lineage(store, manifest), [markOf(known), ...seen], this.warn);
    if (head.version !== knownHead.version) this.#warnOfDamage(head);
    if (head !== knownHead) await this.#adopt(manifest, head, seen);
    return manifest;
  }

  lineage(store: Store, manifest: Manifest): Lineage {
    return { store, masterKey: this.masterKey, manifest };
  }

  /** Any error but `UncertainCommit` means that nothing was committed. */
  commit(store: Store, commit: Commit): Promise<Manifest> {
    const result = this.#commits.then(() => this.#commit(store, commit));
    this.#commits = result.catch(() => undefined);
    return result;
  }

  /** Removes the manifests before the current one, and with them any removed key's slot. */
  async prune(store: Store, copies?: ManifestCopy[]): Promise<void> {
    const { version } = this.#current;
    const old = (copies ?? (await listCopies(store))).filter((copy) => copy.version < version);
    while (old.length > 0) await store.delete(old.splice(0, DELETE_BATCH).map(({ name }) => name));
  }

  /** A writer that died may have left its manifest without a twin, and the older ones in place. */
  async finishLastCommit(store: Store): Promise<void> {
    const [{ format }, head] = [this.#current, this.#head];
    const copies = await listCopies(store);
    const twinless = copies.at(-1)?.version === head.version && newestTwins(copies).length === 0;
    if (twinless && format > 1) await writeTwin(store, head);
    await this.prune(store, copies);
  }

  async #commit(store: Store, { change, prepare, uploads, signal }: Commit): Promise<Manifest> {
    await this.#confirmBase(store);
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      if (attempt > 0) {
        await backOff(attempt);
        await this.refresh(store);
      }
      signal?.throwIfAborted();
      const base = this.#current;
      if (uploads && wasCollected(base, uploads)) {
        throw new ConflictError('gc removed what this write had uploaded: nothing was changed');
      }
      await prepare?.(base);
      const next = successor(base, change({ ...base, summary: '' }), uploads?.ids);
      const { manifest, objects } = annexed(next);
      const snapshot = sealSnapshot(base, next, this.masterKey);
      const removeAttempt = (): Promise<void> =>
        store.delete([snapshot, ...objects].map(({ name }) => name)).catch(() => undefined);
      try {
        await store.put(snapshot.name, snapshot.data);
        if (base.singleWriter || next.singleWriter || (await enforces(store, snapshot.name))) {
          for (const object of objects) await writeAnnex(store, this.masterKey, object);
          const trimmed = await archiveOverflow(this.lineage(store, manifest));
          if (await this.#publish(store, base, trimmed)) return this.#committed(base, trimmed);
        }
      } catch (error) {
        if (!(error instanceof UncertainCommit)) await removeAttempt();
        throw error;
      }
      await removeAttempt();
    }
    throw new ConflictError('other writers kept getting there first: nothing was changed');
  }

  #committed(base: Manifest, next: Manifest): Manifest {
    try {
      const notice = garbageNotice(base, next);
      if (notice) this.warn(notice);
    } catch {
      // The caller's handler may throw, and an error here would have committed uploads deleted.
    }
    return next;
  }

  /** A store that was restored or made anew may have another manifest under the same number. */
  async #confirmBase(store: Store): Promise<void> {
    const range = nonceRange(this.#current);
    const expected = this.#head.data.subarray(range.offset, range.offset + range.length);
    const nonce = await store.get(manifestName(this.#current.version), { range });
    if (!nonce || !equalBytes(nonce, expected)) await this.refresh(store, { reread: true });
  }

  /** Steps 5 to 8 of a commit in `docs/format.md`. False if another writer took the version. */
  async #publish(store: Store, base: Manifest, next: Manifest): Promise<boolean> {
    const { version } = next;
    const data = sealManifest(next, this.masterKey);
    const digest = manifestDigest(data);
    const twin = twinName({ version, digest });
    // The commit that turns conditions off must get through to a server that refuses them.
    const ifAbsent = base.singleWriter || !next.singleWriter;
    let copies: ManifestCopy[];
    try {
      // A refusal may come from this write's own first attempt, and a success may be for a number
      // that clean-up had freed. The newest manifest's ancestry says who won.
      const created = await store.put(manifestName(version), data, { ifAbsent });
      if (!created && !(await this.#won(store, next))) return false;
      await writeTwin(store, { version, data, digest }).catch((error: Error) => {
        this.warn(`the manifest has no twin (${error.message}): run \`hushtable repair\``);
      });
      copies = await listCopies(store);
      if (copies.at(-1)?.version !== version) {
        if (!(await this.#won(store, next))) return false;
      } else if (newestTwins(copies).some(({ name }) => name !== twin)) {
        // Conditions lapsed after the probe, or the winner's manifest was lost. Each writer adds its
        // twin before it lists, so at least one sees the other, and the other's commit stands.
        await store.delete([twin]);
        throw new StoreError('the store let two writers take the same version');
      }
    } catch (error) {
      throw new UncertainCommit(error as Error);
    }
    // The commit stands whatever happens now. The next command mends what this one leaves.
    await this.#adopt(next, { version, data, digest, copies, fromTwin: false }, [])
      .catch((error: Error) => this.warn(`the write is committed, but ${error.message}`))
      // The caller's handler may throw, and an error here would have committed uploads deleted.
      .catch(() => undefined);
    // Until there is a twin, the older manifests are the only other copy of the key slots.
    if (newestTwins(copies).length > 0) await this.prune(store, copies).catch(() => undefined);
    return true;
  }

  async #won(store: Store, next: Manifest): Promise<boolean> {
    const newest = await this.refresh(store);
    const token = (await tokensAt(this.lineage(store, newest), [next.version])).get(next.version);
    if (token === undefined) throw new StoreError('the store does not show how the commit ended');
    return token === next.ancestry[0];
  }

  async #open(store: Store, head: ManifestHead): ReturnType<typeof openHead> {
    const { data, version } = head;
    try {
      return await openHead(store, head, this.masterKey, this.#current.shelf);
    } catch (error) {
      const isOurs = (slot: Uint8Array): boolean =>
        this.#current.keySlots.some((ours) => equalBytes(slot, ours));
      if (!(error instanceof IntegrityError) || readKeySlots(data, version).some(isOurs)) {
        throw error;
      }
      throw new IntegrityError(
        'the vault that this handle opened was replaced by another, or its keys were altered: open it again',
      );
    }
  }

  /** `checked` are remembered versions that the manifest is known to descend from. */
  async #adopt(manifest: Manifest, head: ManifestHead, checked: VersionMark[]): Promise<void> {
    const { version } = this.#current;
    if (manifest.version < version) return;
    this.#head = head;
    if (manifest.version === version) return;
    this.#current = manifest;
    await this.#remember(manifest, checked);
  }

  /** A version that another process has just remembered stays, unless it is an ancestor. */
  #remember(manifest: Manifest, checked: VersionMark[]): Promise<void> {
    const isAncestor = ({ version, token }: VersionMark): boolean =>
      manifest.ancestry[manifest.version - version] === token ||
      checked.some((other) => other.version === version && other.token === token);
    return this.guard.advance(manifest.vault, 'manifest', markOf(manifest), isAncestor);
  }

  #warnOfDamage({ version, fromTwin }: ManifestHead): void {
    if (!fromTwin) return;
    this.warn(
      `${manifestName(version)} is damaged or missing, and its twin was read: run \`hushtable repair\``,
    );
  }
}

/** Whether `gc` may have deleted any of a write's uploads. */
export function wasCollected(
  manifest: Manifest,
  { ids, since }: NonNullable<Commit['uploads']>,
): boolean {
  return since < manifest.fence || manifest.condemned.some(({ id }) => ids.includes(id));
}
