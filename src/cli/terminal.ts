/** Everything that is said to the person at the terminal, and asked of them. */
import { Writable } from 'node:stream';
import { KeyError } from '../errors.js';
import { terminalSafe } from './output/terminal-safe.js';
import { clearProgress } from './progress.js';

/** One line on standard error. Whatever users' text it holds stays text. */
export function say(line: string): void {
  clearProgress();
  process.stderr.write(`${terminalSafe(line)}\n`);
}

/** Lines of a command's own result, on standard output. */
export function print(...lines: string[]): void {
  clearProgress();
  process.stdout.write(lines.map((line) => `${terminalSafe(line)}\n`).join(''));
}

/** Lines of cells, with the first column flush left and the others flush right. */
export function aligned(rows: string[][]): string[] {
  const width = (i: number): number => Math.max(...rows.map((row) => row[i].length));
  const pad = (cell: string, i: number): string =>
    i === 0 ? cell.padEnd(width(i)) : cell.padStart(width(i));
  return rows.map((row) => `  ${row.map(pad).join('  ')}`);
}

export function canPrompt(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY);
}

export async function promptPassphrase({ confirm }: { confirm: boolean }): Promise<string> {
  if (!canPrompt()) throw new KeyError('there is no terminal on which to ask for a passphrase');
  const { createInterface } = await import('node:readline/promises');
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({
    input: process.stdin,
    output: unseen,
    terminal: true,
    historySize: 0,
  });
  lines.on('SIGINT', () => lines.close());
  const answers = lines[Symbol.asyncIterator]();
  const ask = async (question: string): Promise<string> => {
    process.stderr.write(question);
    const answer = await answers.next();
    process.stderr.write('\n');
    if (answer.done) throw new KeyError('no passphrase was given');
    return answer.value;
  };
  try {
    const passphrase = await ask(confirm ? 'New passphrase: ' : 'Passphrase: ');
    if (confirm && (await ask('Again: ')) !== passphrase)
      throw new KeyError('the two passphrases differ');
    return passphrase;
  } finally {
    lines.close();
  }
}
