/** Explains why a column stays text, or why a value does not fit its column. */
import { InputError } from '../../errors.js';
import type { ColumnType } from '../../table/schema.js';
import type { ColumnProfile, Witness } from './column-profile.js';
import { isTotalsLabel, isValue, lookOf, nearLookOf } from '../cells/looks.js';
import { shown, typeFlag } from '../messages.js';
import type { Certainty } from '../cells/numbers.js';
import type { ReadOptions } from '../options.js';
import { readingsFor, widerTypes } from './readings.js';

const PLURALS = {
  integer: 'numbers',
  decimal: 'numbers',
  date: 'dates',
  timestamp: 'timestamps',
  time: 'times of day',
} as const;
const SUGGESTED = Object.keys(PLURALS) as (keyof typeof PLURALS)[];

export function cite({ text, where }: Witness): string {
  return `${shown(text)} (${where})`;
}

/** The first of the types that reads all the values. */
function typeThatReads<T extends ColumnType>(
  types: readonly T[],
  values: readonly Witness[],
  certainty: Certainty,
  options: ReadOptions = {},
): T | undefined {
  const readings = readingsFor(options, certainty, 'anything');
  return types.find((type) =>
    readings.some(
      (reading) =>
        reading.type === type && values.every(({ text }) => reading.read(text) !== undefined),
    ),
  );
}

/** A note for a column that is guessed to be text, if it looks like something else. */
export function whyText({ start, sample, misfit, nearMiss }: ColumnProfile): string | undefined {
  const { name } = start;
  const kept = `Column ${shown(name)} is kept as text`;
  const seen = misfit ? [...sample, misfit] : sample;
  const values = seen.filter(({ text }) => isValue(lookOf(text)));
  const gaps = seen.filter(({ text }) => lookOf(text) === 'missing');
  const words = seen.filter(({ text }) => lookOf(text) === 'word');

  const isAllValues = values.length > 0 && words.length === 0;
  const found = isAllValues ? typeThatReads(SUGGESTED, values, 'asked') : undefined;
  const needsType = misfit ? values.includes(misfit) : gaps.length === 0;
  if (found && (needsType || !typeThatReads(SUGGESTED, values, 'guessed'))) {
    // The values to come may have cents, though the first have none.
    const isCode = values.every(({ text }) => /^[-+]?\d+$/.test(text.trim()));
    const type = found === 'integer' && !isCode ? 'decimal' : found;
    const nulls = gaps.length > 0 ? ` and --null ${shown(gaps[0].text)}` : '';
    const example = cite(misfit && needsType ? misfit : values[0]);
    return `${kept}, though values like ${example} look like ${PLURALS[type]}. Give ${typeFlag(name, type)}${nulls} to read them so.`;
  }

  const isMostlyValues = values.length > 0 && values.length >= new Set(words.map(textOf)).size;
  const others = nearMiss ?? (isMostlyValues && typeThatReads(SUGGESTED, values, 'asked'));
  const odd = nearMiss ? misfit : (words.at(0) ?? gaps.at(0));
  if (others && odd) {
    const hint = /\d/.test(odd.text) ? '--type overrides this' : '--null TEXT reads it as NULL';
    return `${kept}: ${cite(odd)} does not fit the type ${others} without loss, as other values do (${hint}).`;
  }

  const near = words.map(({ text }) => nearLookOf(text));
  if (!near.every((look) => look !== undefined) || values.length + near.length === 0) {
    return undefined;
  }
  const look = near.at(0) ?? lookOf(values[0].text);
  if (look === 'boolean') return undefined;
  const [what, example] = [look === 'date' ? 'dates' : 'numbers', cite(words.at(0) ?? values[0])];
  return `${kept}: values like ${example} look like ${what}, but no --type reads them all. They sort as text.`;
}

function textOf({ text }: Witness): string {
  return text;
}

/** A note for a column of numbers that is named like dates, and holds those of 1982 to 2064. */
export function whySerials({ start: { name }, sample }: ColumnProfile): string | false {
  const areSerials =
    sample.length > 0 && sample.every(({ text }) => /^[345]\d{4}(\.\d+)?$/.test(text));
  const type = sample.some(({ text }) => text.includes('.')) ? 'timestamp' : 'date';
  return (
    areSerials &&
    /(^|[^a-z])(date|day|datum|tag|fecha)($|[^a-z])/i.test(
      name.replace(/(?<=[a-z])(?=[A-Z])/g, ' '),
    ) &&
    `Column ${shown(name)} has numbers like ${cite(sample[0])}. If they are a spreadsheet's dates, give ${typeFlag(name, type)}.`
  );
}

/** A note for a column of whole numbers, some of which a spreadsheet has written as 4.11111E+15. */
export function whyShortened({ start: { name }, sample }: ColumnProfile): string | false {
  const others = sample.filter(({ text }) => !/^\d+$/.test(text));
  return (
    others.length > 0 &&
    others.every(({ text }) => /^[1-9][.,]\d{3,5}E\+[12]\d$/.test(text)) &&
    `Column ${shown(name)} has numbers like ${cite(others[0])}. If they are long ids, a spreadsheet has dropped their last digits: import the workbook, or the file that it was made from.`
  );
}

/** A note for a table's text column, if a new table would have given these values a type. */
export function whyStillText({ start, sample }: ColumnProfile): string | undefined {
  if (start.certainty !== 'table' || sample.length === 0) return undefined;
  const type = typeThatReads(SUGGESTED, sample, 'guessed');
  return (
    type &&
    `Column ${shown(start.name)} is text in the table, so values like ${cite(sample[0])} are stored as text and sort as text.`
  );
}

/**
 * The error for a value that fits no reading of a column whose type is demanded. There is none if
 * `--alter` may make the column text, unless another flag would more likely be what the user wants.
 */
export function misfitError(
  { start, misfit }: ColumnProfile,
  options: ReadOptions,
): InputError | undefined {
  const { name, certainty, mayWiden } = start;
  const [demanded, { text, where }] = [start.demanded!, misfit!];
  const types = widerTypes(demanded);
  const isTableType = certainty !== 'asked';
  const wider = isTableType && typeThatReads(types, [misfit!], certainty, options);
  const asked = isTableType && typeThatReads(types, [misfit!], 'asked', options);
  const isGap = lookOf(text) === 'missing';
  if (mayWiden && !isGap && !asked) return undefined;

  const hints = [];
  if (wider && wider !== demanded) {
    hints.push(`--alter widens the column to ${wider}`);
  } else if (asked && !wider) {
    hints.push(`${asked === demanded ? '' : '--alter '}${typeFlag(name, asked)} reads it`);
  } else if (wider || typeThatReads([demanded], [misfit!], certainty)) {
    hints.push(
      'it has another decimal mark or date order than was given, or than earlier values have',
    );
  } else if (isTotalsLabel(text)) {
    hints.push('if the last row has totals, give --skip-footer 1');
  } else if (!/\d/.test(text) || isGap) {
    hints.push('if it stands for NULL, give --null');
  }
  if (isTableType && !wider) hints.push(`--alter ${typeFlag(name, 'text')} makes the column text`);
  const problem = `${where}, column ${shown(name)}: ${shown(text)} does not fit the type ${demanded} without loss`;
  return new InputError([problem, ...hints].join('; '));
}
