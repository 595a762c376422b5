/** Cuts lines, as they come, into statements and backslash commands. */
import { tokens } from '../../sql/parse/tokens.js';

export interface ShellEntry {
  kind: 'statement' | 'command';
  /** A statement from its first token, without its semicolon; or a command with its backslash. */
  text: string;
  /** Where it starts, from 1. */
  line: number;
  /** For a statement that `\gx` ended. */
  expanded?: true;
  /** For a statement that `\g FILE` ended. */
  file?: string;
}

/** As in psql, these end a statement, as a semicolon does. */
const GO = /^\\g(x)?(?:\s+([^\s;].*?))?[\s;]*$/s;
const COMMAND = /\\(?:"[^"]*"|[^\\])*/g;

export class Splitter {
  #lines = 0;
  /** The unfinished statement, as far as it need not be read again. */
  #settled = '';
  /** What follows: the last token, which may go on, or a comment that has not ended. */
  #tail = '';
  /** The line of the statement's first token, once it has one. */
  #startLine: number | undefined;
  #isInsideToken = false;

  /** Whether a statement, or a comment, has begun and not ended. */
  get isPending(): boolean {
    return this.#startLine !== undefined || this.#isInsideToken;
  }

  /** Takes one line, without its line feed. A command runs to the next, or to the line's end. */
  add(line: string): ShellEntry[] {
    this.#lines++;
    const entries: ShellEntry[] = [];
    let text = `${this.#tail}${line}\n`;
    let [from, last] = [0, 0];
    // The added mark is a token only if no quote or comment is open.
    this.#isInsideToken = true;
    for (const { text: token, start } of tokens(`${text}.`)) {
      if (start === text.length || token === '\\') {
        this.#isInsideToken = false;
        if (token !== '\\') break;
        for (const [command] of text.slice(start).matchAll(COMMAND)) {
          const go = this.#startLine === undefined ? null : GO.exec(command);
          if (go) {
            const [statement] = this.#take(text.slice(from, start));
            entries.push({ ...statement, expanded: go[1] ? true : undefined, file: go[2] });
            from = last = start;
          } else entries.push({ kind: 'command', text: command.trim(), line: this.#lines });
        }
        text = `${text.slice(0, start)}\n`;
        break;
      }
      if (token === ';') {
        entries.push(...this.#take(text.slice(from, start)));
        from = last = start + 1;
        continue;
      }
      if (this.#startLine === undefined) [from, this.#startLine] = [start, this.#lines];
      last = start;
    }
    this.#settled += text.slice(from, last);
    this.#tail = this.isPending ? text.slice(last) : '';
    return entries;
  }

  /** What is left, as a statement that needs no semicolon. The splitter is then empty. */
  end(): ShellEntry[] {
    const tail = this.#tail;
    // The parser says what is wrong with a comment that never ends.
    if (this.#isInsideToken)
      this.#startLine ??= this.#lines - tail.trimEnd().split('\n').length + 1;
    [this.#tail, this.#isInsideToken] = ['', false];
    return this.#take(tail.trimEnd());
  }

  #take(rest: string): ShellEntry[] {
    const [text, line] = [this.#settled + rest, this.#startLine];
    [this.#settled, this.#startLine] = ['', undefined];
    return line === undefined ? [] : [{ kind: 'statement', text, line }];
  }
}

export function splitText(text: string): ShellEntry[] {
  const splitter = new Splitter();
  return [...text.split('\n').flatMap((line) => splitter.add(line)), ...splitter.end()];
}
