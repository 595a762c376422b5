/** Names the input's columns, and matches them to `--type` and to an existing table. */
import { InputError } from '../../errors.js';
import { MAX_COLUMNS, type Column, type ColumnType } from '../../table/schema.js';
import { counted, formatCount } from '../../units.js';
import { ColumnProfile } from './column-profile.js';
import { ColumnStarts } from './column-start.js';
import { listed, shown } from '../messages.js';
import { foldedName, NameMatcher } from '../names.js';
import { askedTypes, type ReadOptions } from '../options.js';
import type { ReadContext } from '../context.js';
import { hasLoneSurrogate, describePlace, type Records } from '../records.js';

const MAX_NAME_LENGTH = 1024;

/** A column of the table to be: from a position in the input, or all NULL and of a given type. */
export type ColumnOrigin = { name: string } & ({ position: number } | { type: ColumnType });

export class InputColumns {
  /** One for each of `records.names`. */
  readonly profiles: ColumnProfile[] = [];
  readonly notes: string[] = [];
  readonly #names = new Set<string>();
  readonly #asked: Column[];
  /** Match the input's columns to those of `--type`, and to those of the table. */
  readonly #toAsked: NameMatcher;
  readonly #toTable: NameMatcher;
  readonly #starts: ColumnStarts;

  constructor(
    private readonly records: Records,
    options: ReadOptions,
    private readonly context: ReadContext,
  ) {
    this.#asked = askedTypes(options);
    this.#toAsked = new NameMatcher(this.#asked.map(({ name }) => name));
    this.#toTable = new NameMatcher(context.into?.map(({ name }) => name) ?? []);
    this.#starts = new ColumnStarts(options, context, records.delimiter);
  }

  /** Takes in the names that the input has shown since the last call. */
  catchUp(placeOf: (position: number) => number | undefined): void {
    const { records, profiles } = this;
    const { into, alter, defaulted = [] } = this.context;
    const fresh = records.names.slice(profiles.length).map((name) => name.trim());
    const spelled = new Set(fresh);
    for (const given of fresh) {
      const position = profiles.length;
      const fail = (problem: string): never => this.#fail(placeOf(position), problem);
      if (position >= MAX_COLUMNS) fail(tooMany());
      if (given.length > MAX_NAME_LENGTH || hasLoneSurrogate(given)) {
        fail(`${shown(given)} is too long for a column's name, or is not valid Unicode`);
      }
      const isFromPath = records.fromPaths?.has(position);
      const isByPosition = records.naming === 'none' && !isFromPath;
      const tables = isByPosition ? into?.at(position)?.name : undefined;
      const name = this.#uniqueName(tables ?? given, position, spelled);
      const target = this.#toTable.match(name, position, spelled);
      const isExtra = into && target === undefined && !this.#mayBeDropped(position);
      if (isExtra && !alter) fail(noSuchColumn(name));
      const asked = this.#asked[this.#toAsked.match(name, position, spelled) ?? -1]?.type;
      const strings = isFromPath ? 'anything' : records.strings;
      const start = this.#starts.of({ name, strings, asked, target });
      profiles.push(new ColumnProfile(start, (place) => describePlace(records, place)));
    }
    const missing = this.#toTable.unmatched().find((name) => !defaulted.includes(name));
    if (missing !== undefined && records.naming !== 'keys' && !alter) {
      const problem = `the column ${shown(missing)} is missing; --alter fills it with NULLs`;
      this.#fail(records.headerLine, problem);
    }
  }

  /** The table's columns, in order. */
  finish(rowCount: number): ColumnOrigin[] {
    const { records } = this;
    const { into = [], alter, defaulted = [] } = this.context;
    if (!this.context.into && records.naming === 'keys' && rowCount === 0) return this.#asked;
    const inTable = new Set(this.#toTable.positions);
    const added = this.#keptColumns().filter(({ position }) => !inTable.has(position));
    if (into.length > 0 && added.length > 0 && !alter) {
      this.#fail(records.headerLine, noSuchColumn(added[0].name));
    }
    if (into.length + added.length > MAX_COLUMNS) this.#fail(records.headerLine, tooMany());

    const unknown = new Set(this.#toAsked.unmatched());
    const old = into.map(({ name, type }, target): ColumnOrigin => {
      const position = this.#toTable.positions[target];
      if (position !== undefined) return { name, position };
      if (records.naming !== 'keys') {
        const value = defaulted.includes(name) ? 'its default' : 'NULL';
        this.notes.push(`The input has no column ${shown(name)}: ${value}.`);
      }
      const asked = this.#asked.find((column) => foldedName(column.name) === foldedName(name));
      if (!asked) return { name, type };
      unknown.delete(asked.name);
      this.#starts.checkChange(target, asked.type);
      return { name, type: asked.type };
    });
    const columns = [...old, ...added];
    if (unknown.size === 0) return columns;
    const names = columns.map(({ name }) => name);
    throw new InputError(
      `--type names ${shown([...unknown][0])}, but the input has ${counted(names.length, 'column')}: ${listed(names, 20)}`,
    );
  }

  #keptColumns(): { name: string; position: number }[] {
    const { records } = this;
    const matched = new Set([...this.#toTable.positions, ...this.#toAsked.positions]);
    return this.profiles.flatMap(({ start: { name }, hasValues }, position) => {
      if (this.#mayBeDropped(position) && !hasValues && !matched.has(position)) {
        this.notes.push(`Left out column ${position + 1}: no name and no values.`);
        return [];
      }
      const given = records.names[position];
      const isAsGiven = name === (records.naming === 'header' ? given.trim() : given);
      if (records.naming !== 'none' && !isAsGiven) {
        this.notes.push(`Column ${position + 1}, ${shown(given)}, is named ${shown(name)}.`);
      }
      return [{ name, position }];
    });
  }

  /** A separator at the end of each line makes a column with no name and no values. */
  #mayBeDropped(position: number): boolean {
    return this.records.naming === 'header' && this.records.names[position].trim() === '';
  }

  #uniqueName(given: string, position: number, spelled: ReadonlySet<string>): string {
    const base = given || `column_${position + 1}`;
    let name = base;
    for (let copy = 2; this.#names.has(name) || (name !== given && spelled.has(name)); copy++) {
      name = `${base}_${copy}`;
    }
    this.#names.add(name);
    return name;
  }

  #fail(place: number | undefined, problem: string): never {
    throw new InputError(`${describePlace(this.records, place)}: ${problem}`);
  }
}

function noSuchColumn(name: string): string {
  return `the table has no column for ${shown(name)}; --alter adds it`;
}

function tooMany(): string {
  return `there are over ${formatCount(MAX_COLUMNS)} columns`;
}
