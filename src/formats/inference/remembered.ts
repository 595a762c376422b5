/** What a table keeps of how its files were read, so that later files are read the same way. */
import type { Column } from '../../table/schema.js';
import { shown } from '../messages.js';
import type { DateOrder, DecimalMark, ReadOptions } from '../options.js';

export type Convention = DecimalMark | DateOrder;

export interface ColumnMemory {
  /** The decimal mark or date order that its values showed. */
  convention: Convention | undefined;
  /** Its type was given with `--type`. */
  isAsked: boolean;
  /** It is text only for want of a value. */
  isUntyped: boolean;
}

const CARRIED = [
  ...(['encoding', 'delimiter', 'escape', 'headerRows', 'skipFooter', 'shortRows'] as const),
  ...(['decimal', 'dateOrder', 'nullText', 'sheet', 'records'] as const),
];

/** Each settles what a later file leaves open, and gives way where that file shows otherwise. */
export type CarriedOptions = Pick<ReadOptions, (typeof CARRIED)[number]>;

export interface TableMemory {
  columns: ColumnMemory[];
  options: CarriedOptions;
}

/** A `TableMemory` as it is stored: secret, in the sealed manifest. */
export interface RememberedReading {
  /** One letter for each column, whatever is known of it, so that the length shows nothing. */
  columns: string;
  /** The options that carry over to later files, as JSON. Like a note, it has no fixed length. */
  options: string;
  /** The table's revision at which `columns` last told truly which hold nothing but NULL. */
  revision: number;
}

/** A letter's position is that of the convention, plus the two flags. */
const LETTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdef';
const CONVENTIONS = [undefined, '.', ',', 'dmy', 'mdy', 'ymd'] as const;
const [ASKED, UNTYPED] = [8, 16];

export function remember({ columns, options }: TableMemory, revision: number): RememberedReading {
  const letters = columns.map(
    ({ convention, isAsked, isUntyped }) =>
      LETTERS[CONVENTIONS.indexOf(convention) + (isAsked ? ASKED : 0) + (isUntyped ? UNTYPED : 0)],
  );
  return { columns: letters.join(''), options: JSON.stringify(options), revision };
}

interface RememberingTable {
  columns: readonly Column[];
  notes: readonly string[];
  revision: number;
  reading?: RememberedReading;
}

/** A write that did not keep the memory up to date may have put a value in any column. */
export function recall({ columns, notes, revision, reading }: RememberingTable): TableMemory {
  if (!reading) return { columns: columns.map(({ name }) => fromNotes(name, notes)), options: {} };
  return {
    columns: columns.map((_, position) => {
      const code = Math.max(0, LETTERS.indexOf(reading.columns[position]));
      return {
        convention: CONVENTIONS[code % ASKED],
        isAsked: (code & ASKED) !== 0,
        isUntyped: (code & UNTYPED) !== 0 && reading.revision === revision,
      };
    }),
    options: JSON.parse(reading.options) as CarriedOptions,
  };
}

/** The words of format 1's notes, which are all that its tables remember. */
const NOTED: [string, Convention][] = [
  ['is read with a decimal comma', ','],
  ['has commas between thousands', '.'],
  ['is read with the day first', 'dmy'],
  ['is read with the month first', 'mdy'],
];

function fromNotes(name: string, notes: readonly string[]): ColumnMemory {
  const found = NOTED.find(([words]) =>
    notes.some((note) => note.startsWith(`Column ${shown(name)} ${words}`)),
  );
  return { convention: found?.[1], isAsked: false, isUntyped: false };
}

/** The options that carry over. Of those that give one, the last wins. */
export function carriedOptions(...layers: (ReadOptions | undefined)[]): CarriedOptions {
  const entries = CARRIED.map((name) => [
    name,
    layers.findLast((layer) => layer?.[name] !== undefined)?.[name],
  ]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as CarriedOptions;
}
