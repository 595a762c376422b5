/** What one run of `gc` has found in the store, which of it may go, and what has gone. */
import { UNFINISHED_WRITE } from '../../store/names.js';
import { removeListed } from '../../store/remove.js';
import { FOLDERS, type CallContext } from '../calls/context.js';
import { liveIds, type Manifest } from '../manifest.js';
import type { RetiredIds } from '../commits/retired.js';
import { listSnapshots, type ListedSnapshot } from '../commits/snapshots.js';

export interface GarbageSize {
  objects: number;
  bytes: number;
}

/** What `gc` removed, and what it spared. */
export interface GcReport {
  removed: GarbageSize;
  /** Garbage that is still within the grace period. */
  spared: GarbageSize;
  /** How many old versions `restore` can no longer bring back. */
  forgottenVersions: number;
}

/** The objects under one id. */
interface Group extends GarbageSize {
  prefixes: Set<string>;
  newest: number;
  /** The names of its first objects, up to `MOST_NAMES_KEPT`. */
  names: string[];
}

/** The ids that may be deleted once `manifest` is committed. */
export interface GarbageVerdict {
  manifest: Manifest;
  doomed: string[];
}

const MOST_CONDEMNED = 256;
/** Enough for a blob and its twin. */
const MOST_NAMES_KEPT = 2;

function shelvesDroppedTable({ shelf, tables }: Manifest): boolean {
  const ids = new Set(tables.map(({ id }) => id));
  return shelf?.tables.some(({ id }) => !ids.has(id)) ?? false;
}

export class Garbage {
  readonly #amounts = { removed: { objects: 0, bytes: 0 }, spared: { objects: 0, bytes: 0 } };
  readonly #forgotten = new Set<number>();
  readonly #removed = new Set<string>();
  readonly #retired: RetiredIds;

  private constructor(
    private readonly context: CallContext,
    private readonly graceMs: number,
    /** The manifest from before the listing. */
    private readonly earlier: Manifest,
    private readonly groups: Map<string, Group>,
  ) {
    this.#retired = context.retiredIds();
  }

  /** Anything that is not named as hushtable names things is left alone. */
  static async survey(context: CallContext, graceMs: number): Promise<Garbage> {
    const groups = new Map<string, Group>();
    for (const folder of FOLDERS) {
      for await (const { name, size, modified } of context.store.list(`${folder}/`)) {
        const [prefix, id] = /^\w+\/([0-9a-f]{24})\//.exec(name) ?? [];
        if (prefix === undefined) continue;
        const group = groups.get(id) ?? {
          prefixes: new Set(),
          objects: 0,
          bytes: 0,
          newest: 0,
          names: [],
        };
        groups.set(id, group);
        group.prefixes.add(prefix);
        if (group.objects < MOST_NAMES_KEPT) group.names.push(name);
        group.objects++;
        group.bytes += size;
        group.newest = Math.max(group.newest, modified);
      }
    }
    return new Garbage(context, graceMs, context.manifest, groups);
  }

  /** Fetches what `judge` needs to know of a manifest. */
  async prepare(base: Manifest): Promise<void> {
    await this.#retired.load(base);
  }

  /**
   * When each retired id fell out of use. A commit starts the chain anew, which retires its links.
   */
  retiredAt(base: Manifest): Map<string, number> {
    const { entries, links } = this.#retired.of(base);
    const times = new Map<string, number>(links.map(({ id }) => [id, Date.now()]));
    for (const { id, at } of entries) times.set(id, Math.max(at, times.get(id) ?? at));
    return times;
  }

  /** The change to `base` that lets the old, unused ids go. */
  judge(base: Manifest): GarbageVerdict {
    const live = liveIds(base);
    const retiredAt = this.retiredAt(base);
    // Each id is judged once, so that none is both kept in the manifest and deleted.
    const retired = [...retiredAt]
      .filter(([id, at]) => !live.has(id) && !this.#isOld(at))
      .map(([id, at]) => ({ id, at }));
    const kept = new Set([...live, ...retired.map(({ id }) => id)]);
    const doomed = [...this.groups]
      .filter(([id, { newest }]) => !kept.has(id) && (retiredAt.has(id) || this.#isOld(newest)))
      .map(([id]) => id);
    const version = base.version + 1;
    const fresh = doomed.filter((id) => !retiredAt.has(id)).map((id) => ({ id, version }));
    const condemned = [...base.condemned, ...fresh];
    const forgotten = condemned.splice(0, Math.max(0, condemned.length - MOST_CONDEMNED));
    const isGone = (id: string): boolean =>
      doomed.includes(id) ||
      (!this.groups.has(id) && this.earlier.discarded.some((saved) => saved.id === id));
    const manifest = {
      ...base,
      summary: 'collected garbage',
      // A shelf that still names a dropped table is given up, and the commit makes a new one.
      shelf: shelvesDroppedTable(base) ? null : base.shelf,
      retired,
      olderRetired: null,
      garbageBytes: retired.reduce((sum, { id }) => sum + (this.groups.get(id)?.bytes ?? 0), 0),
      discarded: base.discarded.filter(({ id }) => !isGone(id)),
      condemned,
      fence: forgotten.at(-1)?.version ?? base.fence,
    };
    return { manifest, doomed };
  }

  needsCommit(base: Manifest): boolean {
    const { manifest, doomed } = this.judge(base);
    return (
      doomed.length > 0 ||
      manifest.shelf !== base.shelf ||
      manifest.retired.length < this.retiredAt(base).size ||
      manifest.discarded.length < base.discarded.length
    );
  }

  hasOram(id: string): boolean {
    return this.groups.get(id)?.prefixes.has(`orams/${id}/`) ?? false;
  }

  isScratch(id: string): boolean {
    return this.groups.get(id)!.prefixes.has(`scratch/${id}/`);
  }

  bytesOf(id: string): number {
    return this.groups.get(id)!.bytes;
  }

  async remove(id: string): Promise<void> {
    if (this.#removed.has(id)) return;
    const group = this.groups.get(id)!;
    for (const prefix of group.prefixes) await removeListed(this.context.store, prefix);
    this.#removed.add(id);
    this.count('removed', group);
  }

  /**
   * Small writes leave thousands of ids with an object or two each, which go a thousand to a
   * request.
   */
  async removeAll(ids: string[]): Promise<void> {
    const isSmall = (id: string): boolean => {
      const { objects, names } = this.groups.get(id)!;
      return objects === names.length && names.every((name) => /^(tables|blobs)\//.test(name));
    };
    const small = ids.filter((id) => !this.#removed.has(id) && isSmall(id));
    await this.context.channel.remove(small.flatMap((id) => this.groups.get(id)!.names));
    for (const id of small) {
      this.#removed.add(id);
      this.count('removed', this.groups.get(id)!);
    }
    for (const id of ids) await this.remove(id);
  }

  async removeUnfinishedWrites(): Promise<void> {
    const { store } = this.context;
    for await (const { name, size, modified } of store.list('tmp/')) {
      if (!UNFINISHED_WRITE.test(name)) continue;
      const old = this.#isOld(modified);
      if (old) await store.delete([name]);
      this.count(old ? 'removed' : 'spared', { objects: 1, bytes: size });
    }
  }

  /** The old ones, and any that `also` picks. The newest version's belong to commits under way. */
  async removeSnapshots(
    newest: Manifest,
    also?: (snapshot: ListedSnapshot) => Promise<boolean>,
  ): Promise<void> {
    const names: string[] = [];
    for (const snapshot of await listSnapshots(this.context.store)) {
      if (snapshot.version >= newest.version) continue;
      if (!this.#isOld(snapshot.modified) && !(await also?.(snapshot))) continue;
      names.push(snapshot.name);
      this.#forgotten.add(snapshot.version);
    }
    await this.context.channel.remove(names);
  }

  count(kind: 'removed' | 'spared', { objects, bytes }: GarbageSize): void {
    this.#amounts[kind].objects += objects;
    this.#amounts[kind].bytes += bytes;
  }

  report(newest: Manifest): GcReport {
    const live = liveIds(newest);
    for (const [id, group] of this.groups) {
      if (!live.has(id) && !this.#removed.has(id)) this.count('spared', group);
    }
    return { ...this.#amounts, forgottenVersions: this.#forgotten.size };
  }

  #isOld(time: number): boolean {
    return this.graceMs === 0 || Date.now() - time >= this.graceMs;
  }
}
