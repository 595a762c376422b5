/**
 * Several statements in one commit. Each uploads as it would alone, but changes a manifest that only
 * this client holds. The commit then swaps the changed entries into the newest stored manifest.
 *
 * It is serializable: the commit is refused if another writer has changed a table that it used.
 */
import { ConflictError, InputError } from '../../errors.js';
import { quote } from '../../sql/problems.js';
import { entryNamed } from '../catalog.js';
import type { Commit } from '../commits/log.js';
import type { CallContext, Staging, Upload } from './context.js';
import type { Manifest, SavedEntry, TableEntry } from '../manifest.js';
import { Mutex } from './mutex.js';
import { sameTable } from '../writes/commit.js';

type Entry = TableEntry | SavedEntry;

export class OpenTransaction implements Staging {
  /** The vault as the statements so far have left it. */
  manifest!: Manifest;
  /** What `now()` gives throughout. */
  readonly began = new Date();
  /** Its calls start one at a time, so that each sees the earlier ones. */
  readonly lock = new Mutex();
  /** Once a call has failed, only a rollback is taken. */
  failure: { cause: unknown } | undefined;
  /** Its calls that are at work. One that waits for its input is not. */
  #working = 0;
  #lastWorked = performance.now();
  #snapshot: Manifest | undefined;
  #hasEnded = false;
  /** Its calls that read a stream, and so run without the lock. None of these promises rejects. */
  readonly #streaming = new Set<Promise<unknown>>();
  /** How many of those are imports. */
  #importing = 0;
  readonly #uploads: Upload[] = [];
  readonly #readIds = new Set<string>();
  readonly #savepoints: { name: string; manifest: Manifest }[] = [];

  constructor(readonly isReadOnly: boolean) {}

  begin(snapshot: Manifest): void {
    this.manifest = this.#snapshot = snapshot;
  }

  /** For how long it has only waited for its user's code. Undefined while it works, or ends. */
  get idleMs(): number | undefined {
    return this.#working > 0 || this.#hasEnded ? undefined : performance.now() - this.#lastWorked;
  }

  /** The transaction is not idle while `step` runs. */
  async work<T>(step: () => T | Promise<T>): Promise<T> {
    this.#countWork(1);
    try {
      return await step();
    } finally {
      this.#countWork(-1);
    }
  }

  /** Takes note of a call that reads a stream, and goes on while later ones run. */
  alongside<T>(call: Promise<T>, isImport: boolean): Promise<T> {
    if (isImport) this.#importing++;
    const noted = this.work(() => call)
      .catch((cause: unknown) => {
        this.failure ??= { cause };
        throw cause;
      })
      .finally(() => {
        this.#streaming.delete(ended);
        if (isImport) this.#importing--;
      });
    const ended: Promise<unknown> = noted.catch(() => undefined);
    this.#streaming.add(ended);
    return noted;
  }

  watched<T>(input: AsyncIterable<T>): AsyncIterable<T> {
    let isWaiting = false;
    const setWaiting = (waits: boolean): void => {
      if (waits !== isWaiting) this.#countWork(waits ? -1 : 1);
      isWaiting = waits;
    };
    const iterate = (iterator: AsyncIterator<T>): AsyncIterator<T> => ({
      async next() {
        setWaiting(true);
        try {
          return await iterator.next();
        } finally {
          setWaiting(false);
        }
      },
      // After an abort this comes while `next` is still pending, which a generator would wait for.
      async return() {
        setWaiting(false);
        return (await iterator.return?.()) ?? { done: true, value: undefined };
      },
    });
    return { [Symbol.asyncIterator]: () => iterate(input[Symbol.asyncIterator]()) };
  }

  /** Only a commit waits for streams: before a rollback, their input may have been abandoned. */
  async end(action: 'commit' | 'rollback'): Promise<void> {
    while (action === 'commit' && !this.failure && this.#streaming.size > 0) {
      await Promise.race(this.#streaming);
    }
    this.#hasEnded = true;
  }

  stage(change: Commit['change'], uploads: Upload[]): Manifest {
    if (this.#hasEnded) throw new InputError('the transaction has ended');
    this.manifest = change(this.manifest);
    this.#uploads.push(...uploads);
    return this.manifest;
  }

  noteRead(entry: Entry): void {
    this.#readIds.add(entry.id);
  }

  savepoint(name: string): void {
    this.#checkNoImport();
    this.#savepoints.push({ name, manifest: this.manifest });
  }

  release(name: string): void {
    this.#savepoints.length = this.#findSavepoint(name);
  }

  rollBackTo(name: string): void {
    this.#checkNoImport();
    const at = this.#findSavepoint(name);
    this.manifest = this.#savepoints[at].manifest;
    this.#savepoints.length = at + 1;
    this.failure = undefined;
  }

  /** If this throws, the call's clean-up removes what the statements uploaded. */
  async commit(context: CallContext): Promise<void> {
    const snapshot = this.#snapshot;
    if (!snapshot) return;
    if (this.manifest === snapshot) return this.rollBack(context);
    context.adopt(this.#uploads, snapshot.version);
    await context.commit((newest) => this.#appliedTo(newest, snapshot));
  }

  async rollBack(context: CallContext): Promise<void> {
    if (!this.#snapshot || this.#uploads.length === 0) return;
    context.adopt(this.#uploads, this.#snapshot.version);
    await context.discard();
  }

  #countWork(change: 1 | -1): void {
    this.#working += change;
    this.#lastWorked = performance.now();
  }

  /** Timing alone would decide on which side of the savepoint the import's rows fell. */
  #checkNoImport(): void {
    if (this.#importing === 0) return;
    throw new InputError(
      'an import is still reading its stream: await it before using a savepoint',
    );
  }

  #findSavepoint(name: string): number {
    const at = this.#savepoints.findLastIndex((savepoint) => savepoint.name === name);
    if (at < 0) throw new InputError(`there is no savepoint ${quote(name)}`);
    return at;
  }

  #appliedTo(newest: Manifest, snapshot: Manifest): Manifest {
    const [before, after, theirs] = [snapshot, this.manifest, newest].map(entriesById);
    const isChanged = (id: string): boolean => before.get(id) !== after.get(id);
    for (const [id, entry] of before) {
      if (!isChanged(id) && !this.#readIds.has(id)) continue;
      if (!isStill(entry, theirs.get(id), isChanged(id))) throw lostTo('changed', entry);
    }
    for (const [id, entry] of after) {
      const namesake = isChanged(id) ? entryNamed(newest, entry.name) : undefined;
      if (namesake && !isChanged(namesake.id)) throw lostTo('created', entry);
    }
    const merged = <T extends Entry>(stored: T[], staged: T[]): T[] => [
      ...stored.flatMap((entry) =>
        isChanged(entry.id) ? ((after.get(entry.id) as T) ?? []) : entry,
      ),
      ...staged.filter(({ id }) => !before.has(id)),
    ];
    return {
      ...newest,
      tables: merged(newest.tables, this.manifest.tables),
      saved: merged(newest.saved, this.manifest.saved),
      discarded: [...newest.discarded, ...this.manifest.discarded.slice(snapshot.discarded.length)],
    };
  }
}

/** What `now()` gives. */
export function startOf({ staging }: CallContext): Date {
  return staging?.began ?? new Date();
}

function entriesById({ tables, saved }: Manifest): Map<string, Entry> {
  return new Map([...tables, ...saved].map((entry) => [entry.id, entry]));
}

/** Upkeep, such as a vacuum, changes nothing for a reader, but a staged entry would undo it. */
function isStill(was: Entry, now: Entry | undefined, isStaged: boolean): boolean {
  if (!now || !('revision' in was && 'revision' in now)) return now !== undefined;
  return isStaged ? sameTable(was, now) : was.revision === now.revision;
}

function lostTo(deed: 'changed' | 'created', { name }: Entry): ConflictError {
  return new ConflictError(
    `another writer ${deed} "${name}" first: the transaction changed nothing, and can be run again`,
  );
}
