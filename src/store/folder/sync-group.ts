/**
 * Writes to a folder that must survive a power cut only once a later write commits them. Syncing
 * them together then is far cheaper than syncing each file, and its folders, as it is written.
 */
import { dirname } from 'node:path';
import { syncDirectories, syncFile } from './files.js';

/** The group is synced early at this many files, so that its memory stays small. */
const MOST_WAITING = 1024;
/** Node's pool has four threads. */
const SYNCS_AT_ONCE = 4;

export class SyncGroup {
  #paths: string[] = [];
  /** Once this fails it fails for good: the system reports a lost write only once. */
  #synced: Promise<void> = Promise.resolve();

  /** `top` is the highest folder that may have a new entry. */
  async add(path: string, top: string): Promise<void> {
    this.#paths.push(path);
    if (this.#paths.length >= MOST_WAITING) await this.sync(top);
  }

  sync(top: string): Promise<void> {
    const paths = this.#paths.splice(0);
    const folders = new Set(paths.map(dirname));
    const worker = async (): Promise<void> => {
      while (paths.length > 0) await syncFile(paths.pop()!);
    };
    return (this.#synced = this.#synced.then(async () => {
      await Promise.all(Array.from({ length: SYNCS_AT_ONCE }, worker));
      for (const folder of folders) await syncDirectories(folder, top);
    }));
  }
}
