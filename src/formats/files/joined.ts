/** Reads several files as one table, one after another. Columns are matched by name. */
import { InputError } from '../../errors.js';
import type { Column } from '../../table/schema.js';
import { counted } from '../../units.js';
import { formatByName } from '../bytes/detect.js';
import { listed, said, shown } from '../messages.js';
import { foldedName, NameMatcher } from '../names.js';
import type { ReadContext } from '../context.js';
import type { RecordBatch, Cells, Records, Strings } from '../records.js';
import { carriedOptions, type CarriedOptions } from '../inference/remembered.js';
import { partitionsOf } from './choose.js';

export interface InputFile {
  /** Its path inside the folder or archive, with forward slashes. */
  name: string;
  size: number;
  /** Called for each reading, so that only one file is open at a time. */
  open(context: ReadContext): Promise<Records>;
}

const MOST_NOTES = 100;
const STRICTEST_FIRST: Strings[] = ['text', 'dates', 'anything'];

export async function joinFiles(
  all: readonly InputFile[],
  context: ReadContext,
  notes: readonly string[],
): Promise<Records> {
  const files = all.filter(({ size }) => size > 0);
  if (files.length === 0) throw new InputError('the input is empty');
  const empty = all.filter(({ size }) => size === 0).map(({ name }) => name);
  const joined = new JoinedRecords(files, context, [
    ...said(
      files.length > 1 &&
        `Read ${counted(files.length, 'file')}: ${listed(files.map(({ name }) => name))}.`,
    ),
    ...notes,
    ...said(
      empty.length > 0 && `Left out ${counted(empty.length, 'empty file')}: ${listed(empty)}.`,
    ),
  ]);
  await joined.start();
  return joined;
}

class JoinedRecords implements Records {
  readonly names: string[] = [];
  readonly fromPaths = new Set<number>();
  naming: Records['naming'] = 'header';
  strings: Strings = 'anything';
  unit: Records['unit'] = 'line';
  file: string | undefined;
  headerLine: number | undefined;
  delimiter: string | undefined;
  declared: Records['declared'];

  readonly #delimiters = new Set<string>();
  #first: Records | undefined;
  #carried: CarriedOptions = {};
  /** Each note of the files, with the first file that gave it and how many did. */
  readonly #notes = new Map<string, { file: string; count: number }>();
  #firstHeader: Column[] | undefined;
  #isFirstPass = true;
  #firstColumns: readonly number[] = [];

  constructor(
    private readonly files: readonly InputFile[],
    private readonly context: ReadContext,
    private readonly ownNotes: readonly string[],
  ) {}

  get mayMixMarks(): boolean {
    return this.#delimiters.has(';') && this.#delimiters.size > 1;
  }

  async start(): Promise<void> {
    const [input] = this.files;
    const first = await input.open(this.context).catch((error) => {
      throw inFile(input, error);
    });
    this.#first = first;
    const isOneKind = new Set(this.files.map(({ name }) => formatByName(name))).size === 1;
    if (isOneKind) this.strings = first.strings;
    this.naming = first.naming;
    this.delimiter = first.delimiter;
    this.#enter(input, first);
    // A table's columns are checked against these names before any row is read.
    if (first.naming === 'keys') return;
    this.#place(first, []);
    this.#placePartitions(input, []);
    this.#firstHeader = first.names
      .map((name, at) => (first.naming === 'none' ? `column_${at + 1}` : name))
      .map((name) => ({ name, type: 'text' }));
  }

  notes(): string[] {
    const fromPaths = [...this.fromPaths].map((position) => this.names[position]);
    const ofFiles = [...this.#notes].map(([note, { file, count }]) => {
      if (count === this.files.length) return note;
      return `In ${shown(file)}${count > 1 ? ` and ${counted(count - 1, 'more file')}` : ''}: ${note}`;
    });
    return said(
      ...this.ownNotes,
      fromPaths.length > 0 && `Took ${listed(fromPaths)} from the names of the folders.`,
      ...ofFiles,
    );
  }

  carried(): CarriedOptions {
    return this.#carried;
  }

  async *read(): AsyncGenerator<RecordBatch> {
    for (const input of this.files) {
      try {
        const records = this.#first ?? (await input.open(this.#contextOf(input)));
        this.#first = undefined;
        yield* this.#readFile(input, records);
      } catch (error) {
        throw inFile(input, error);
      }
    }
    this.#isFirstPass = false;
  }

  /** The first file's header shows a later file where its own is, or that it has none. */
  #contextOf(input: InputFile): ReadContext {
    if (input === this.files[0] || this.context.into) return this.context;
    return { ...this.context, into: this.#firstHeader };
  }

  async *#readFile(input: InputFile, records: Records): AsyncGenerator<RecordBatch> {
    this.#enter(input, records);
    const positions: number[] = [];
    let partitions: [number, string | null][] | undefined;
    const catchUp = (): void => {
      this.#place(records, positions);
      partitions ??= this.#placePartitions(input, positions);
    };
    if (records.naming !== 'keys') {
      this.#checkAlike(records);
      catchUp();
      // A file with no rows still has columns.
      yield { rows: [], places: [] };
    }
    for await (const { rows, places } of records.read()) {
      catchUp();
      const isInPlace = positions.every((position, own) => position === own);
      const placed = isInPlace ? rows : rows.map((cells) => moved(cells, positions));
      for (const cells of placed)
        for (const [position, value] of partitions!) cells[position] = value;
      yield { rows: placed, places };
    }
    if (this.#isFirstPass)
      this.#learn(input, records, [...positions, ...(partitions ?? []).map(([at]) => at)]);
  }

  #enter(input: InputFile, records: Records): void {
    if (STRICTEST_FIRST.indexOf(records.strings) > STRICTEST_FIRST.indexOf(this.strings)) {
      throw new InputError('it is of another format than the first file; append it by itself');
    }
    if ((records.naming === 'none') !== (this.naming === 'none')) {
      throw new InputError(
        'only some of the files seem to have a header; give --header or --no-header, or append it by itself',
      );
    }
    // Semicolons in any file put 1.200 in doubt.
    if (records.delimiter === ';') this.delimiter = ';';
    if (records.delimiter) this.#delimiters.add(records.delimiter);
    this.file = input.name;
    this.unit = records.unit;
    this.headerLine = records.headerLine;
  }

  /** A folder or an archive may hold several tables, which must not be poured into one. */
  #checkAlike({ names, naming }: Records): void {
    const named = (all: readonly string[]): Set<string> =>
      new Set(all.map(foldedName).filter(Boolean));
    const [own, first] = [named(names), named(this.#firstHeader?.map(({ name }) => name) ?? [])];
    const shared = [...own].filter((name) => first.has(name)).length;
    if (naming === 'none' || first.size === 0 || 2 * shared > Math.min(own.size, first.size))
      return;
    throw new InputError(
      `most of its columns are not those of ${shown(this.files[0].name)}; if the folder or archive holds several tables, import each by itself`,
    );
  }

  /** Extends `positions` to all the names that the file has shown so far. */
  #place(records: Records, positions: number[]): void {
    if (positions.length === records.names.length) return;
    const matcher = new NameMatcher(this.names.map((name) => name.trim()));
    positions.forEach((position, own) => (matcher.positions[position] = own));
    const spelled = new Set(records.names.map((name) => name.trim()));
    for (const name of records.names.slice(positions.length)) {
      const known = matcher.match(name.trim(), positions.length, spelled);
      const position = known ?? this.names.push(name) - 1;
      if (records.fromPaths?.has(positions.length)) this.fromPaths.add(position);
      positions.push(position);
    }
    if (!records.declared) return;
    const declared: Records['declared'] = (this.declared = []);
    records.declared.forEach((type, own) => (declared[positions[own]] = type));
  }

  /** A file's own column wins over a folder's name. */
  #placePartitions(input: InputFile, positions: readonly number[]): [number, string | null][] {
    return partitionsOf(input.name).flatMap(([name, value]): [number, string | null][] => {
      let position = this.names.findIndex((other) => foldedName(other) === foldedName(name));
      if (position < 0) {
        position = this.names.push(name) - 1;
        this.fromPaths.add(position);
      }
      return positions.includes(position) ? [] : [[position, value]];
    });
  }

  #learn(input: InputFile, records: Records, columns: readonly number[]): void {
    const named = columns.filter(
      (position) => this.naming === 'none' || this.names[position].trim(),
    );
    if (input === this.files[0]) this.#firstColumns = named;
    const without = (some: readonly number[], others: readonly number[]): string[] => {
      const present = new Set(others);
      return some
        .filter((at) => !present.has(at))
        .map((at) => this.names[at] || `column_${at + 1}`);
    };
    const hasHeader = records.naming !== 'keys';
    const lacking = hasHeader ? without(this.#firstColumns, named) : [];
    const added = hasHeader ? without(named, this.#firstColumns) : [];
    if (lacking.length > 0 && this.context.into && !this.context.alter) {
      throw new InputError(
        `the column ${shown(lacking[0])} is missing; --alter fills it with NULLs`,
      );
    }
    const notes = said(
      lacking.length > 0 && `There is no column ${listed(lacking)}: NULL.`,
      added.length > 0 && `The column ${listed(added)} is not in the first file: NULL there.`,
      ...records.notes(),
    );
    for (const note of notes) {
      const seen = this.#notes.get(note);
      if (seen) seen.count++;
      else if (this.#notes.size < MOST_NOTES) this.#notes.set(note, { file: input.name, count: 1 });
    }
    this.#carried = carriedOptions(records.carried?.(), this.#carried);
  }
}

function moved(cells: Cells, positions: readonly number[]): Cells {
  const placed: Cells = [];
  cells.forEach((cell, own) => (placed[positions[own]] = cell));
  return placed;
}

function inFile({ name }: InputFile, error: unknown): unknown {
  if (!(error instanceof InputError)) return error;
  return new InputError(`${JSON.stringify(name)}, ${error.message}`, { cause: error });
}
