import fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { pastBriefLocks } from './brief-locks.js';
import { failure, systemCode } from '../failures.js';
import { readFile, removeFiles, syncDirectories, unlessMissing, writeFile } from './files.js';
import type { PutHints } from '../hints.js';
import { checkName, checkPrefix, isObjectName } from '../names.js';
import type { GetOptions, ObjectInfo, RequestOptions, Store } from '../store.js';
import { SyncGroup } from './sync-group.js';

/** Unfinished writes are objects under this prefix, so that clean-up can list and delete them. */
const TEMPORARY = 'tmp';
/** A put starts again when another process removes its folder or its temporary file. */
const MOST_RESTARTS = 100;
/** Small requests never wait, so signals and timers are let in after this many milliseconds. */
const YIELD_MS = 10;

/**
 * Objects as files under a folder, which several processes may use at once.
 *
 * @example
 * const store = recordTrace(new FolderStore('./data'));
 */
export class FolderStore implements Store {
  readonly location: string;
  readonly #writer = crypto.randomUUID();
  readonly #groups = new WeakMap<object, SyncGroup>();
  #writes = 0;
  #lastYield = performance.now();
  /** The highest folder in which this store has made an entry. */
  #top: string;

  constructor(path: string) {
    this.#top = this.location = resolve(path);
  }

  get(name: string, options: GetOptions = {}): Promise<Uint8Array | undefined> {
    return this.#request(`read ${name}`, options.signal, () => readFile(this.#path(name), options));
  }

  put(name: string, data: Uint8Array, options: PutHints = {}): Promise<boolean> {
    return this.#request(`write ${name}`, options.signal, async () => {
      const path = this.#path(name);
      if (options.commits) await this.#group(options.commits).sync(this.#top);
      for (let restarts = 0; ; restarts++) {
        try {
          const created = await this.#write(path, data, options);
          if (options.uncommitted) await this.#group(options.uncommitted).add(path, this.#top);
          // Even the loser syncs: it may be a repeat of the winning write, and be built upon.
          else if (!options.scratch) await syncDirectories(dirname(path), this.#top);
          return created;
        } catch (error) {
          if (systemCode(error) !== 'ENOENT' || restarts === MOST_RESTARTS) throw error;
        }
      }
    });
  }

  async *list(prefix: string, { signal }: RequestOptions = {}): AsyncIterable<ObjectInfo> {
    checkPrefix(prefix);
    yield* this.#walk(prefix.slice(0, prefix.lastIndexOf('/') + 1), prefix, signal);
  }

  delete(names: readonly string[], { signal }: RequestOptions = {}): Promise<void> {
    return this.#request('delete objects', signal, async () => {
      const paths = names.map((name) => this.#path(name));
      await removeFiles(paths);
      for (const folder of new Set(paths.map(dirname))) this.#prune(folder);
    });
  }

  #group(name: object): SyncGroup {
    if (!this.#groups.has(name)) this.#groups.set(name, new SyncGroup());
    return this.#groups.get(name)!;
  }

  #path(name: string): string {
    checkName(name);
    return join(this.location, name);
  }

  async #write(path: string, data: Uint8Array, options: PutHints): Promise<boolean> {
    const temporary = join(this.location, TEMPORARY, `${this.#writer}-${this.#writes++}`);
    let renamed = false;
    try {
      const file = this.#inFolder(temporary, () => fs.openSync(temporary, 'wx'));
      await writeFile(file, data, !options.scratch && !options.uncommitted);
      options.signal?.throwIfAborted();
      if (options.ifAbsent) return this.#inFolder(path, () => link(temporary, path));
      // ext4 writes a file out at once if it is renamed over another. Only its writer reads
      // scratch.
      if (options.scratch && fs.existsSync(path)) unlessMissing(() => fs.unlinkSync(path));
      this.#inFolder(path, () => fs.renameSync(temporary, path));
      renamed = true;
      return true;
    } finally {
      // A temporary file that is locked must not undo a write that succeeded: `gc` removes it.
      const harmless = ['ENOENT', 'ENOTDIR', 'EPERM', 'EBUSY'];
      if (!renamed) unlessMissing(() => fs.unlinkSync(temporary), harmless);
    }
  }

  /** Runs `create`, and makes the folder of `path` only if that turns out to be missing. */
  #inFolder<T>(path: string, create: () => T): T {
    try {
      return create();
    } catch (error) {
      if (systemCode(error) !== 'ENOENT') throw error;
      const first = fs.mkdirSync(dirname(path), { recursive: true });
      if (first !== undefined && first.length <= this.#top.length) this.#top = dirname(first);
      return create();
    }
  }

  /** `rmdir` takes only an empty folder, and a put that loses its folder makes it again. */
  #prune(folder: string): void {
    try {
      for (; folder !== this.location; folder = dirname(folder)) fs.rmdirSync(folder);
    } catch {
      // Still in use, or already gone.
    }
  }

  async *#walk(folder: string, prefix: string, signal?: AbortSignal): AsyncIterable<ObjectInfo> {
    let names = await this.#names(folder, prefix, signal);
    for (let i = 0; i < names.length; i++) {
      const name = names[i];
      if (name.endsWith('/')) {
        yield* this.#walk(name, prefix, signal);
        continue;
      }
      const stats = await this.#request(`list ${name}`, signal, () =>
        unlessMissing(() => fs.statSync(this.#path(name))),
      );
      if (stats?.isFile()) yield { name, size: stats.size, modified: Math.floor(stats.mtimeMs) };
      if (stats) continue;
      // A log's newest entry goes only once a later one exists, and the listing must show that one.
      names = (await this.#names(folder, prefix, signal)).filter((later) => later > name);
      i = -1;
    }
  }

  /** The folder's entries, in order. Those of folders end with a slash. */
  async #names(folder: string, prefix: string, signal?: AbortSignal): Promise<string[]> {
    const entries = await this.#request('list objects', signal, () => {
      // A file in the store's own place is a mistake to report, not an empty store.
      const read = (): fs.Dirent[] =>
        fs.readdirSync(join(this.location, folder), { withFileTypes: true });
      return unlessMissing(read, folder === '' ? ['ENOENT'] : undefined) ?? [];
    });
    return entries
      .filter((entry) => isObjectName(entry.name))
      .map((entry) => folder + entry.name + (entry.isDirectory() ? '/' : ''))
      .filter((name) => name.startsWith(prefix))
      .sort();
  }

  async #request<T>(
    what: string,
    signal: AbortSignal | undefined,
    work: () => T | Promise<T>,
  ): Promise<T> {
    try {
      signal?.throwIfAborted();
      const result = await pastBriefLocks(work, signal);
      if (performance.now() - this.#lastYield > YIELD_MS) {
        await setImmediate();
        this.#lastYield = performance.now();
      }
      return result;
    } catch (error) {
      signal?.throwIfAborted();
      throw failure(`cannot ${what} in ${this.location}`, error);
    }
  }
}

/** Unlike `rename`, `link` refuses a name that exists, and does so atomically. */
function link(from: string, to: string): boolean {
  try {
    fs.linkSync(from, to);
    return true;
  } catch (error) {
    const code = systemCode(error);
    if (code === 'EEXIST') return false;
    // Windows reports a FAT disk as EISDIR, and some FUSE systems say ENOSYS.
    if (!['EPERM', 'ENOTSUP', 'ENOSYS', 'EISDIR'].includes(code ?? '')) throw error;
    throw new Error('commits need hard links, which this file system refuses', { cause: error });
  }
}
