import { tokens } from './tokens.js';

/** A text's statements, and what follows the last of them. */
export interface SplitText {
  /** Those that end with a semicolon, without it. Empty ones are left out. */
  statements: string[];
  /** A statement that has no semicolon yet, or '' if only blanks and whole comments are left. */
  rest: string;
}

/**
 * Cuts SQL at each semicolon that is outside quotes and comments. It does not load the parser.
 *
 * @example
 * const { statements, rest } = splitStatements(await readFile('schema.sql', 'utf8'));
 * for (const sql of rest ? [...statements, rest] : statements) await vault.query(sql);
 */
export function splitStatements(text: string): SplitText {
  const statements: string[] = [];
  let start: number | undefined;
  let end = 0;
  // The added semicolon comes out as a token unless a quote or a comment is still open.
  for (const token of tokens(`${text}\n;`)) {
    if (token.start > text.length) return { statements, rest: text.slice(start ?? text.length) };
    if (token.text === ';') {
      if (start !== undefined) statements.push(text.slice(start, token.start));
      start = undefined;
      end = token.start + 1;
    } else {
      start ??= token.start;
    }
  }
  return { statements, rest: text.slice(start ?? end) };
}
