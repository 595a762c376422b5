/** The shell on a terminal. Its history is never written anywhere, since queries are secrets. */
import { createInterface, type CompleterResult, type Interface } from 'node:readline';
import stringWidth from 'string-width';
import { HushtableError } from '../../errors.js';
import { tokens } from '../../sql/parse/tokens.js';
import { reworded } from '../../vault/calls/advice-terms.js';
import type { TableInfo } from '../../vault/catalog.js';
import { interruption } from '../interruption.js';
import { terminalSafe } from '../output/terminal-safe.js';
import { say } from '../terminal.js';
import { complete } from './complete.js';
import { locateError } from './position.js';
import type { Shell } from './shell.js';
import { Splitter, type ShellEntry } from './splitter.js';
import { VARIABLES } from './variables.js';

const HISTORY_LINES = 1000;
const TRANSACTION_MARKS = { none: '', open: '*', failed: '!' };
const BARE_WORDS = new Map([
  ['help', '\\?'],
  ['exit', '\\q'],
  ['quit', '\\q'],
  // As in DuckDB and SQLite.
  ['.help', '\\?'],
  ['.tables', '\\dt'],
  ['.exit', '\\q'],
  ['.quit', '\\q'],
]);

export class Prompt {
  readonly #editor: Interface;
  readonly #splitter = new Splitter();
  /** Newest first. The editor shares it. */
  readonly #history: string[] = [];
  /** Lines that were entered and have not been run, as when several are pasted. */
  readonly #waiting: string[] = [];
  /** The lines of the unfinished statement. */
  #typed: string[] = [];
  #tables: TableInfo[] = [];
  #isClosed = false;
  #wake = (): void => undefined;

  constructor(private readonly shell: Shell) {
    this.#editor = createInterface({
      input: process.stdin,
      output: process.stderr,
      terminal: true,
      history: this.#history,
      historySize: HISTORY_LINES,
      completer: (line: string) => this.#complete(line),
    });
    this.#editor
      .on('line', (line) => {
        this.#waiting.push(line);
        // For the next line, if it was pasted with this one.
        this.#editor.setPrompt('');
        this.#wake();
      })
      .on('close', () => this.#endInput())
      // The terminal has gone.
      .on('error', () => this.#endInput())
      .on('SIGINT', () => this.#clear())
      .on('SIGCONT', () => this.#editor.prompt(true));
    process.stdin.on('error', () => this.#endInput());
  }

  async run(): Promise<void> {
    const { shell } = this;
    try {
      await this.#loadNames();
      while (!shell.hasQuit) {
        const line = await this.#nextLine();
        if (line === undefined) break;
        const entries = this.#read(line);
        if (entries.length > 0) await this.#runAll(entries);
      }
      if (!shell.hasQuit) say('');
      if (this.#splitter.isPending) say('The last statement had no semicolon, and was not run.');
      if (shell.vault.transactionState !== 'none') say('Rolled back the open transaction.');
    } finally {
      this.#editor.close();
    }
  }

  #endInput(): void {
    this.#isClosed = true;
    this.#wake();
  }

  /** Undefined at the end of the input. */
  async #nextLine(): Promise<string | undefined> {
    if (this.#waiting.length === 0 && !this.#isClosed) this.#showPrompt();
    while (this.#waiting.length === 0 && !this.#isClosed) {
      // A Ctrl-C that was typed just as a statement ended arrives here, as a signal.
      const woken = new Promise<void>((resolve) => (this.#wake = resolve));
      if (!(await interruption.cancellable(() => interruption.race(woken)))) {
        interruption.signal.throwIfAborted();
        this.#clear();
      }
    }
    return this.#waiting.shift();
  }

  #showPrompt(): void {
    const mark = TRANSACTION_MARKS[this.shell.vault.transactionState];
    this.#editor.setPrompt(`hushtable${this.#splitter.isPending ? '-' : '='}${mark}> `);
    this.#editor.prompt(true);
  }

  /** Ctrl-C at the prompt drops what has been typed. */
  #clear(): void {
    this.#splitter.end();
    this.#typed = [];
    this.#waiting.length = 0;
    this.#editor.write(null, { ctrl: true, name: 'e' });
    process.stderr.write('^C\n');
    Object.assign(this.#editor, { line: '', cursor: 0, prevRows: 0 });
    this.#showPrompt();
  }

  #read(line: string): ShellEntry[] {
    const word = line.trim().replace(/;$/, '').toLowerCase();
    const command = this.#splitter.isPending ? undefined : BARE_WORDS.get(word);
    const entries = this.#splitter.add(command ?? line);
    if (entries[0]?.kind !== 'command') this.#typed.push(line);
    if (!this.#splitter.isPending) this.#remember(this.#typed.splice(0));
    return entries;
  }

  /** A statement of several lines comes back whole, on one. */
  #remember(lines: string[]): void {
    if (lines.length < 2) return;
    const text = lines.join('\n');
    let [joined, end] = ['', 0];
    for (const token of tokens(text)) {
      joined += (joined !== '' && token.start > end ? ' ' : '') + token.text;
      end = token.start + token.text.length;
    }
    if (joined === '' || joined.includes('\n')) return;
    const others = this.#history.filter((line) => !lines.includes(line));
    this.#history.splice(0, Infinity, joined, ...others);
  }

  async #runAll(entries: ShellEntry[]): Promise<void> {
    // Out of raw mode, Ctrl-C is a signal, which is heard even during a long computation.
    this.#editor.pause();
    process.stdin.setRawMode(false);
    for (const entry of entries) {
      const isDone = await interruption.cancellable(() =>
        this.shell.run(entry).catch((error: unknown) => sayError(error, entry)),
      );
      interruption.signal.throwIfAborted();
      if (!isDone) this.#waiting.length = 0;
      if (!isDone || this.shell.hasQuit) break;
    }
    await this.#loadNames();
    if (!this.#isClosed) process.stdin.setRawMode(true);
  }

  async #loadNames(): Promise<void> {
    // A request here would show the server when a paced statement's work had ended.
    this.#tables = await this.shell.vault.tables({ refresh: false }).catch(() => this.#tables);
  }

  #complete(line: string): CompleterResult {
    const earlier = this.#typed.map((typed) => `${typed}\n`).join('');
    const later = this.#editor.line.slice(line.length);
    const [choices, word] = complete(line, earlier, later, this.#tables);
    if (choices.length === 0 || choices.every((choice) => choice.startsWith(word))) {
      return [choices, word];
    }
    // The editor only adds to a word, so one in another case, or without its quote, is retyped.
    const agreed = choices.every((choice) => choice.startsWith(choices[0].slice(0, word.length)));
    if (!agreed) return [choices, word];
    const start = line.slice(0, line.length - word.length);
    Object.assign(this.#editor, { line: start + later, cursor: start.length });
    this.#editor.prompt(true);
    return [choices, ''];
  }
}

function sayError(error: unknown, { text }: ShellEntry): void {
  if (interruption.signal.aborted) throw error;
  if (error === interruption.statementSignal.reason) return say('Cancelled.');
  if (!(error instanceof HushtableError)) return say(`Internal error: ${String(error)}`);
  const { message, place } = locateError(error.message, text);
  const asCommand = (flag: string, value?: string): string | undefined =>
    VARIABLES.has(flag) ? `\\set ${flag}${value === undefined ? '' : ` ${value}`}` : undefined;
  say(`Error: ${reworded(message, asCommand)}`);
  if (!place) return;
  const before = terminalSafe(place.before).replace(/^.+(.{40})$/u, '…$1');
  say(`  ${before}${place.after.replace(/^(.{30}).+$/u, '$1…')}`);
  say(`  ${' '.repeat(stringWidth(before))}^`);
}
