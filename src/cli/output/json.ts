import type { Column } from '../../table/schema.js';
import type { OutputValue } from '../../table/types/values.js';
import { distinctNames, scalarText, type Printer } from './printer.js';
import { terminalSafe } from './terminal-safe.js';

export function jsonLinesPrinter(columns: readonly Column[]): Printer {
  const object = objectWriter(columns);
  return { row: (values) => `${object(values)}\n`, end: () => '' };
}

export function jsonArrayPrinter(columns: readonly Column[]): Printer {
  const object = objectWriter(columns);
  let rows = 0;
  return {
    row: (values) => (rows++ === 0 ? '[\n' : ',\n') + object(values),
    end: () => (rows === 0 ? '[]\n' : '\n]\n'),
  };
}

function objectWriter(columns: readonly Column[]): (values: readonly OutputValue[]) => string {
  const keys = distinctNames(columns).map((name, i) => `${i > 0 ? ',' : ''}${jsonValue(name)}:`);
  const writers = columns.map(({ type }) => (type === 'decimal' ? jsonDecimal : jsonValue));
  return (values) => {
    let text = '{';
    for (let i = 0; i < keys.length; i++) text += keys[i] + writers[i](values[i]);
    return `${text}}`;
  };
}

/** A decimal comes as text, and is a JSON number with all its digits unless it is NaN or infinite. */
function jsonDecimal(value: OutputValue): string {
  return typeof value === 'string' && /^-?\d/.test(value) ? value : jsonValue(value);
}

function jsonValue(value: OutputValue): string {
  if (value === null) return 'null';
  // The escapes for a terminal are JSON's own, so they change no value.
  if (typeof value === 'string') return terminalSafe(JSON.stringify(value));
  return typeof value === 'number' && !Number.isFinite(value) ? `"${value}"` : scalarText(value);
}
