/** A bar on standard error, for work that takes more than a moment, on a terminal only. */
import { createRequire } from 'node:module';
import type * as CliProgress from 'cli-progress';
import { formatBytes, formatCount } from '../units.js';
import type { Progress } from '../vault/options.js';

const QUIET_MS = 700;
let bar: CliProgress.SingleBar | undefined;
let quietUntil = QUIET_MS;

export function showProgress({ phase, unit, done, total }: Progress): void {
  if (!process.stderr.isTTY || performance.now() < quietUntil) return;
  if (!bar) {
    // Most commands end before they need it.
    const { SingleBar } = createRequire(import.meta.url)('cli-progress') as typeof CliProgress;
    bar = new SingleBar({
      format: '{phase} {meter}{amount}',
      clearOnComplete: true,
      linewrap: true,
    });
    bar.start(1, 0, { phase, meter: '', amount: '' });
  }
  const share = total ? Math.min(1, done / total) : undefined;
  const meter =
    share === undefined
      ? ''
      : `[${'#'.repeat(share * 30).padEnd(30, '.')}] ${Math.floor(share * 100)}% `;
  const amount = unit === 'bytes' ? formatBytes(done) : `${formatCount(done)} ${unit}`;
  bar.increment(1, { phase, meter, amount });
}

export function clearProgress(): void {
  bar?.stop();
  bar = undefined;
}

/** For when rows are about to go to the same terminal. */
export function silenceProgress(): void {
  clearProgress();
  quietUntil = Infinity;
}

/** For the next statement of several. */
export function restartProgress(): void {
  quietUntil = performance.now() + QUIET_MS;
}
