/** What a text looks like to a person, whether or not a guess would give it that type. */
import { parseTime } from '../../table/types/time.js';
import { parseMoment } from './dates.js';
import { NOT_FINITE, doubleFromText } from './numbers.js';

/** `missing` is text that often stands for NULL. A `year` is also a number. */
export type Look = 'blank' | 'missing' | 'year' | 'number' | 'date' | 'time' | 'boolean' | 'word';

const MISSING = /^(n\/?a|n\.a\.|null|none|nil|\\N|[-–—.?]{1,2}|#[A-Z/0!?]{3,8})$/i;

export function lookOf(field: string | null | undefined): Look {
  const text = field?.trim();
  if (!text) return 'blank';
  if (MISSING.test(text) || NOT_FINITE.has(text)) return 'missing';
  if (/^(true|false)$/i.test(text)) return 'boolean';
  if (!/[\d０-９]/.test(text)) return /^\p{Sc} *-$/u.test(text) ? 'number' : 'word';
  if (/^(1[89]|20)\d\d$/.test(text)) return 'year';
  if ((doubleFromText(text, '.', 'asked') ?? doubleFromText(text, ',', 'asked')) !== undefined) {
    return 'number';
  }
  const days = parseMoment(text)?.days;
  if ((days?.dmy ?? days?.mdy ?? days?.ymd) !== undefined) return 'date';
  return parseTime(text) === undefined ? 'word' : 'time';
}

export function isValue(look: Look): boolean {
  return look !== 'blank' && look !== 'missing' && look !== 'word';
}

const TOTALS =
  /^((grand |sub-?)?total(s|e|en)?|totaal|sum(me|a|ma)?|somme|gesamt(summe)?|insgesamt|razem|итого)\s?:?$/i;

export function isTotalsLabel(text: string): boolean {
  return TOTALS.test(text);
}

const NEAR_DATE =
  /^(\d{1,4}[-/]\d\d?[-/]\d{1,4}|\d\d?\.\d\d?\.\d{4}|(19|20)\d\d[-/][01]\d$|[01]?\d[-/](19|20)\d\d$|(\d\d?\.?[- ])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?[- ]'?\d\d|\d\d?\.? \p{L}{3,12}\.? (19|20)\d\d)/iu;
const NEAR_NUMBER =
  /^[<>~≈]?\s?[-+]?\p{Sc}?\d[\d.,]{0,20}(\s[\p{Ll}°/][\p{L}/]{0,3}|[kKMB])$|^[<>~≈]\s?\d/u;

/** For a `word`: what it is in a spelling that no type reads, such as `12 kg` or `Jan-25`. */
export function nearLookOf(text: string): 'number' | 'date' | undefined {
  if (NEAR_DATE.test(text.trim())) return 'date';
  return NEAR_NUMBER.test(text.trim()) ? 'number' : undefined;
}
