/**
 * Local copies of objects that never change. Each is a sparse file of its object's size, filled in
 * as ranges arrive. A hole or a damaged byte fails the reader's check and is fetched again, so
 * there is no index to keep true, and no lock.
 *
 * Every call is synchronous, so that the requests that do go out keep their order of issue.
 */
import { closeSync, constants, fstatSync, ftruncateSync, futimesSync, lstatSync } from 'node:fs';
import { mkdirSync, openSync, readdirSync, readSync, rmSync, writeSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError } from '../errors.js';
import { GiB } from '../units.js';
import { releasable } from './buffers.js';

export interface CacheOptions {
  /** A folder in which to keep sealed pages, so that a table is downloaded once. Default: none. */
  cache?: string;
  /** The most bytes that `cache` holds. Default: 1 GiB. */
  cacheSize?: number;
}

export interface CachedObject {
  name: string;
  size: number;
}

interface Copy {
  file: string;
  size: number;
  /** When it was last wanted: the file's modification time, in milliseconds. */
  stamp: number;
}

/** Nothing else in the folder is ever counted or removed. */
const OUR_FILE = /^tables\+[0-9a-f]{24}\+\d+\.sealed$/;
const { O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_WRONLY } = constants;
/** A coarse file system rounds times to this, and stamps must still differ. */
const STAMP_STEP_MS = 2000;

const fileOf = (name: string): string => `${name.replaceAll('/', '+')}.sealed`;

/**
 * One call's use of the folder. If it cannot be used, that is reported once and the call goes on.
 */
export class PageCache {
  readonly #folder: string;
  readonly #capacity: number;
  /** The files that this call has made room for, which it never evicts. */
  readonly #admitted = new Map<string, Copy>();
  #hasWarned = false;

  constructor(
    { cache, cacheSize = GiB }: CacheOptions,
    private readonly warn: (message: string) => void,
  ) {
    if (typeof cache !== 'string' || cache === '') {
      throw new InputError('--cache takes the path of a folder');
    }
    if (!Number.isSafeInteger(cacheSize) || cacheSize < 0) {
      throw new InputError('--cache-size takes a whole number of bytes');
    }
    this.#folder = resolve(cache);
    this.#capacity = cacheSize;
  }

  /**
   * Makes room for the first of a table's objects, as many as fit, by evicting what was wanted
   * longest ago. Keeping the last read instead would give no hit on a table larger than the cache.
   */
  admit(objects: readonly CachedObject[]): void {
    this.#attempt(() => {
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      const copies = this.#copies();
      const newest = copies.reduce((most, { stamp }) => Math.max(most, stamp), 0);
      const stamp = Math.max(Date.now(), newest + STAMP_STEP_MS);

      let room = this.#capacity;
      for (const { size } of this.#admitted.values()) room -= size;
      const added: Copy[] = [];
      for (const { name, size } of objects) {
        const copy = { file: fileOf(name), size, stamp };
        if (size > room || this.#admitted.has(copy.file) || !OUR_FILE.test(copy.file)) continue;
        room -= size;
        this.#admitted.set(copy.file, copy);
        added.push(copy);
      }
      for (const { file, size } of copies) {
        if (this.#admitted.has(file)) continue;
        room -= size;
        if (room < 0) rmSync(join(this.#folder, file), { force: true });
      }
      for (const copy of added) this.#attempt(() => this.#reserve(copy));
    });
  }

  /** What the copy has in that range, unchecked. */
  read(name: string, offset: number, length: number): Uint8Array | undefined {
    const file = fileOf(name);
    if (!this.#admitted.has(file)) return undefined;
    return this.#attempt(() =>
      this.#withFile(file, O_RDONLY, (descriptor) => {
        const data = releasable(new Uint8Array(length));
        return readSync(descriptor, data, 0, length, offset) === length ? data : undefined;
      }),
    );
  }

  write(name: string, offset: number, data: Uint8Array): void {
    const copy = this.#admitted.get(fileOf(name));
    if (!copy || offset + data.length > copy.size) return;
    this.#attempt(() =>
      this.#change(copy, O_WRONLY, (descriptor) =>
        writeSync(descriptor, data, 0, data.length, offset),
      ),
    );
  }

  /**
   * Those most worth keeping first. Within a table, that is the order in which `admit` takes them.
   */
  #copies(): Copy[] {
    const copies = readdirSync(this.#folder).flatMap((file) => {
      if (!OUR_FILE.test(file)) return [];
      const found = lstatSync(join(this.#folder, file), { throwIfNoEntry: false });
      return found?.isFile() ? [{ file, size: found.size, stamp: Math.round(found.mtimeMs) }] : [];
    });
    return copies.sort(
      (a, b) => b.stamp - a.stamp || a.file.length - b.file.length || (a.file < b.file ? -1 : 1),
    );
  }

  #reserve(copy: Copy): void {
    const path = join(this.#folder, copy.file);
    const found = lstatSync(path, { throwIfNoEntry: false });
    if (found?.isFile() && found.nlink > 1) rmSync(path, { force: true });
    this.#change(copy, O_WRONLY | O_CREAT, (descriptor) => ftruncateSync(descriptor, copy.size));
  }

  #change({ file, stamp }: Copy, flags: number, change: (descriptor: number) => unknown): void {
    this.#withFile(file, flags, (descriptor) => {
      // A file with a second name may be one of the user's, linked here by someone else.
      if (fstatSync(descriptor).nlink > 1) return;
      try {
        change(descriptor);
      } finally {
        // The time of a write could follow the client's work, so it must not decide what is
        // evicted.
        futimesSync(descriptor, new Date(stamp), new Date(stamp));
      }
    });
  }

  #withFile<T>(file: string, flags: number, use: (descriptor: number) => T): T {
    const descriptor = openSync(join(this.#folder, file), flags | O_NOFOLLOW | O_NONBLOCK, 0o600);
    try {
      return use(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }

  #attempt<T>(step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      const { code, syscall } = error as NodeJS.ErrnoException;
      if (syscall === undefined) throw error;
      // Another process may evict a file at any time.
      if (this.#hasWarned || (code === 'ENOENT' && syscall !== 'mkdir')) return undefined;
      this.#hasWarned = true;
      this.warn(`the cache in ${this.#folder} cannot be used (${code}): pages come from the store`);
      return undefined;
    }
  }
}
