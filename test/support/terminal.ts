import { spawn } from 'node:child_process';
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { BIN, type user } from './cli.js';

/** util-linux's `script` makes the pseudo-terminal. */
export const HAS_TERMINAL = process.platform === 'linux';

export const KEYS = { enter: '\r', tab: '\t', up: '\x1b[A', ctrlC: '\x03', ctrlD: '\x04' };

/** Runs the command on a real pseudo-terminal. */
export function onTerminal({ home, env }: ReturnType<typeof user>, args: string[], columns = 80) {
  const words = [process.execPath, BIN, ...args].map(
    (word) => `'${word.replaceAll("'", `'\\''`)}'`,
  );
  const line = `stty columns ${columns} rows 40; exec ${words.join(' ')}`;
  const child = spawn(
    'script',
    ['--quiet', '--return', '--flush', '--command', line, '/dev/null'],
    {
      cwd: home,
      env: { ...env, TERM: 'xterm', SHELL: '/bin/sh' },
    },
  );
  onTestFinished(() => void child.kill('SIGKILL'));
  let raw = '';
  let seen = 0;
  child.stdin.on('error', () => undefined);
  child.stdout.setEncoding('utf8').on('data', (text) => (raw += text));
  const status = new Promise((resolve) => child.on('close', resolve));
  const unseen = () => stripVTControlCharacters(raw.slice(seen)).replaceAll('\r', '');

  /** Waits for the pattern, and gives all that has appeared since the last wait. */
  async function until(pattern: RegExp) {
    await expect.poll(unseen, { timeout: 60_000, interval: 20 }).toMatch(pattern);
    const text = unseen();
    seen = raw.length;
    return text;
  }
  const press = (keys: string) => void child.stdin.write(keys);
  const prompt = () => until(/\n(.*\n)*hushtable[=-][*!]?> $/);
  return {
    until,
    press,
    prompt,
    status,
    raw: () => raw,
    /** Types a line, and gives what appears up to the next prompt. */
    enter: (text: string) => (press(text + KEYS.enter), prompt()),
  };
}
