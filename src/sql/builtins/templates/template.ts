/** Splits the templates of `to_char`, `to_date` and `to_timestamp` into patterns and text. */
import { MAX_BUILT_TEXT } from '../../limits.js';
import { problem } from '../../problems.js';

export type TemplatePart = { text: string; quoted: boolean } | { pattern: RegExpExecArray };

/** No pattern gives more than nine characters for each of its own. */
const MAX_TEMPLATE = Math.floor(MAX_BUILT_TEXT / 9);
const TEXT = /"((?:[^"\\]|\\.?)*)"?|\\(")|(.)/suy;

/** `patterns` is sticky. What it does not match, or stands in double quotes, is text. */
export function splitTemplate(template: string, patterns: RegExp): TemplatePart[] {
  if (template.length > MAX_TEMPLATE) throw problem('a template is too long');
  const parts: TemplatePart[] = [];
  for (let at = 0; at < template.length;) {
    patterns.lastIndex = TEXT.lastIndex = at;
    const pattern = patterns.exec(template);
    const match = pattern ?? TEXT.exec(template)!;
    at += match[0].length;
    if (pattern) parts.push({ pattern });
    else if (match[1] === undefined) parts.push({ text: match[2] ?? match[3], quoted: false });
    else parts.push({ text: match[1].replace(/\\(.)/gsu, '$1'), quoted: true });
  }
  return parts;
}

/** A template is nearly always the same from row to row, so its last reading is kept. */
export function remembering<T>(read: (template: string) => T): (template: string) => T {
  let last: { template: string; reading: T } | undefined;
  return (template) => {
    if (last?.template !== template) last = { template, reading: read(template) };
    return last.reading;
  };
}
