/** What one run of `gc` has found in the store, which of it may go, and what has gone. */
import { UNFINISHED_WRITE } from '../../store/names.js';
import { removeListed } from '../../store/remove.js';
import type { GcReport } from './gc.js';
import { FOLDERS, type Job } from '../job.js';
import { liveIds, type Manifest } from '../manifest.js';
import { listSnapshots, type ListedSnapshot } from '../commits/snapshots.js';

export interface Amount {
  objects: number;
  bytes: number;
}

/** The objects under one id. */
interface Group extends Amount {
  prefixes: Set<string>;
  newest: number;
}

/** The ids that may be deleted once `manifest` is committed. */
export interface Verdict {
  manifest: Manifest;
  doomed: string[];
}

const MOST_CONDEMNED = 256;

export class Garbage {
  readonly #amounts = { removed: { objects: 0, bytes: 0 }, spared: { objects: 0, bytes: 0 } };
  readonly #forgotten = new Set<number>();
  readonly #removed = new Set<string>();

  private constructor(
    private readonly job: Job,
    private readonly graceMs: number,
    /** The manifest from before the listing. */
    private readonly earlier: Manifest,
    private readonly groups: Map<string, Group>,
  ) {}

  /** Anything that is not named as hushtable names things is left alone. */
  static async survey(job: Job, graceMs: number): Promise<Garbage> {
    const groups = new Map<string, Group>();
    for (const folder of FOLDERS) {
      for await (const { name, size, modified } of job.store.list(`${folder}/`)) {
        const [prefix, id] = /^\w+\/([0-9a-f]{24})\//.exec(name) ?? [];
        if (prefix === undefined) continue;
        const group = groups.get(id) ?? { prefixes: new Set(), objects: 0, bytes: 0, newest: 0 };
        groups.set(id, group);
        group.prefixes.add(prefix);
        group.objects++;
        group.bytes += size;
        group.newest = Math.max(group.newest, modified);
      }
    }
    return new Garbage(job, graceMs, job.manifest, groups);
  }

  /** The change to `base` that lets the old, unused ids go. */
  judge(base: Manifest): Verdict {
    const live = liveIds(base);
    const retiredAt = new Map(base.retired.map(({ id, at }) => [id, at]));
    const doomed = [...this.groups]
      .filter(([id, { newest }]) => !live.has(id) && this.#isOld(retiredAt.get(id) ?? newest))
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
      retired: base.retired.filter(({ at }) => !this.#isOld(at)),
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
      manifest.retired.length < base.retired.length ||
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
    for (const prefix of group.prefixes) await removeListed(this.job.store, prefix);
    this.#removed.add(id);
    this.count('removed', group);
  }

  async removeUnfinishedWrites(): Promise<void> {
    const { store } = this.job;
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
    for (const snapshot of await listSnapshots(this.job.store)) {
      if (snapshot.version >= newest.version) continue;
      if (!this.#isOld(snapshot.modified) && !(await also?.(snapshot))) continue;
      names.push(snapshot.name);
      this.#forgotten.add(snapshot.version);
    }
    await this.job.channel.remove(names);
  }

  count(kind: 'removed' | 'spared', { objects, bytes }: Amount): void {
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
