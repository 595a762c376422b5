import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../failures.js';

/**
 * About 1.3 s in all: long enough for a scan of a file, and short enough to wait for a true
 * refusal.
 */
const WAITS_MS = [10, 20, 40, 80, 160, 320, 640];

function mayBeLock(error: unknown): boolean {
  const code = systemCode(error) ?? systemCode((error as Error | undefined)?.cause);
  return code === 'EPERM' || (code === 'EACCES' && process.platform === 'win32');
}

/**
 * Repeats `work` for a moment while it is refused permission. On Windows a virus scanner or an
 * indexer holds a new file open briefly, and the file cannot be renamed or removed meanwhile.
 */
export async function pastBriefLocks<T>(
  work: () => T | Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  for (const ms of WAITS_MS) {
    try {
      return await work();
    } catch (error) {
      if (!mayBeLock(error)) throw error;
    }
    await sleep(ms, undefined, { signal });
  }
  return work();
}
