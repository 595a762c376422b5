import fs from 'node:fs';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { clamp, KiB } from '../../units.js';
import { allocate } from '../node-buffers.js';
import { systemCode, tooLarge } from '../failures.js';
import { LARGEST_OBJECT, type GetOptions } from '../store.js';

/** Up to this size a copy costs less than a trip through the thread pool. */
const SMALL = 128 * KiB;
const FEW_FILES = 8;
const MISSING = ['ENOENT', 'ENOTDIR', 'EISDIR'];
/** Some systems cannot sync a folder, and a folder that was emptied meanwhile needs no sync. */
const UNSYNCABLE = ['ENOENT', 'EINVAL', 'ENOTSUP', 'EPERM', 'EACCES', 'EISDIR'];

const [read, write] = [promisify(fs.read), promisify(fs.write)];

function fsync(file: number): Promise<void> {
  return new Promise((resolve, reject) =>
    fs.fsync(file, (error) => (error ? reject(error) : resolve())),
  );
}

export function unlessMissing<T>(action: () => T, codes = MISSING): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.includes(systemCode(error) ?? '')) return undefined;
    throw error;
  }
}

/** A large read is under way when this returns, so it overlaps with whatever the caller does. */
export async function readFile(
  path: string,
  { range, mostBytes = Infinity }: GetOptions,
): Promise<Uint8Array | undefined> {
  // Without O_NONBLOCK, a named pipe in an object's place would hang the process.
  const flags = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK;
  const file = unlessMissing(() => fs.openSync(path, flags));
  if (file === undefined) return undefined;
  try {
    const stats = fs.fstatSync(file);
    if (!stats.isFile()) return undefined;
    const offset = range?.offset ?? 0;
    const length = clamp(stats.size - offset, 0, range?.length ?? mostBytes + 1);
    if (length > LARGEST_OBJECT) throw tooLarge(LARGEST_OBJECT);
    const data = allocate(length);
    for (let done = 0; done < length;) {
      const part = [file, data, done, length - done, offset + done] as const;
      const count = length <= SMALL ? fs.readSync(...part) : (await read(...part)).bytesRead;
      if (count === 0) return data.slice(0, done);
      done += count;
    }
    return data;
  } finally {
    fs.closeSync(file);
  }
}

/** Fills an open file, and closes it. */
export async function writeFile(file: number, data: Uint8Array, durable: boolean): Promise<void> {
  try {
    for (let done = 0; done < data.length;) {
      const part = [file, data, done, data.length - done] as const;
      done += data.length <= SMALL ? fs.writeSync(...part) : (await write(...part)).bytesWritten;
    }
    if (durable) await fsync(file);
  } finally {
    fs.closeSync(file);
  }
}

/** A file that has been removed meanwhile needs no sync. */
export async function syncFile(path: string): Promise<void> {
  // Windows syncs only a file that is open for writing.
  const file = unlessMissing(() => fs.openSync(path, 'r+'));
  if (file !== undefined) await fsync(file).finally(() => fs.closeSync(file));
}

/** Freeing a file's blocks can wait for the disk, so many files go through the thread pool. */
export async function removeFiles(paths: readonly string[]): Promise<void> {
  if (paths.length <= FEW_FILES) {
    for (const path of paths) unlessMissing(() => fs.unlinkSync(path));
    return;
  }
  for (const outcome of await Promise.allSettled(paths.map((path) => fs.promises.unlink(path)))) {
    const failed = outcome.status === 'rejected';
    if (failed && !MISSING.includes(systemCode(outcome.reason) ?? '')) throw outcome.reason;
  }
}

/** Syncs every folder from `folder` up to `top`: whoever made one may not have synced it yet. */
export async function syncDirectories(folder: string, top: string): Promise<void> {
  const folders = [folder];
  while (folder.length > top.length) folders.push((folder = dirname(folder)));
  await Promise.all(folders.map(shareSync));
}

/** For each folder, the sync that is under way, and the one that will follow it. */
const syncs = new Map<string, { running: Promise<void>; next?: Promise<void> }>();

/** A sync that starts after the call serves it, so overlapped writes wait for the same one. */
function shareSync(folder: string): Promise<void> {
  const start = (): Promise<void> => {
    const running = syncDirectory(folder).finally(() => {
      if (!syncs.get(folder)!.next) syncs.delete(folder);
    });
    syncs.set(folder, { running });
    return running;
  };
  const current = syncs.get(folder);
  return current ? (current.next ??= current.running.then(start, start)) : start();
}

async function syncDirectory(folder: string): Promise<void> {
  try {
    const file = fs.openSync(folder, 'r');
    await fsync(file).finally(() => fs.closeSync(file));
  } catch (error) {
    if (!UNSYNCABLE.includes(systemCode(error) ?? '')) throw error;
  }
}
