/** Arrays of one dimension as PostgreSQL writes them: `{1,"a b",NULL}`. */
import { problem, quote } from '../problems.js';

const BLANK = /[ \t\n\r\v\f]/;

export function writeArray(elements: readonly (string | null)[]): string {
  const written = elements.map((text) =>
    text === null ? 'NULL' : `"${text.replace(/["\\]/g, '\\$&')}"`,
  );
  return `{${written.join(',')}}`;
}

export function readArray(text: string): (string | null)[] {
  let at = 0;
  const fail = (): never => {
    throw problem(`${quote(text)} is not a valid array`, undefined, 'write it as {1,2,3}');
  };
  /** Passes over blanks, and then over this character if it is next. */
  const take = (character: string): boolean => {
    while (BLANK.test(text.charAt(at))) at++;
    if (text[at] !== character) return false;
    at++;
    return true;
  };
  const element = (): string | null => {
    const isQuoted = take('"');
    const enders = isQuoted ? '"' : '",{}';
    let value = '';
    let keptLength = 0;
    let hasEscape = false;
    for (; at < text.length && !enders.includes(text[at]); at++) {
      const isEscaped = text[at] === '\\';
      if (isEscaped) at++;
      value += text.charAt(at);
      hasEscape ||= isEscaped;
      if (isEscaped || !BLANK.test(text.charAt(at))) keptLength = value.length;
    }
    if (isQuoted) return take('"') ? value : fail();
    if (keptLength === 0) fail();
    value = value.slice(0, keptLength);
    return !hasEscape && /^null$/i.test(value) ? null : value;
  };

  if (!take('{')) fail();
  const elements: (string | null)[] = [];
  if (!take('}')) {
    do elements.push(element());
    while (take(','));
    if (!take('}')) fail();
  }
  return take('}') || at < text.length ? fail() : elements;
}
