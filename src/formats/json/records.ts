/** JSON: rows one after another, in an array, or somewhere inside a wrapping object. */
import { InputError } from '../../errors.js';
import { takeFirst, type Chunks } from '../bytes/chunks.js';
import { findLayout, type LayoutHints } from '../grid/grid-layout.js';
import { gridRecords, type OnGridRow } from '../grid/records.js';
import { Sampler } from '../grid/sample.js';
import { said, shown } from '../messages.js';
import type { ReadOptions } from '../options.js';
import type { ReadContext } from '../context.js';
import { cellText, hasLoneSurrogate, KeyPositions } from '../records.js';
import type { RecordBatch, Cells, Records } from '../records.js';
import { parseJsonArray, parseJsonRow } from './row.js';
import { JsonScanner, type JsonVisitor, type VisitorChoice } from './scanner.js';
import { findShape, type JsonShape } from './shape.js';

type OnRowText = (text: string, line: number, key: string | undefined) => void;

export async function jsonRecords(
  text: Chunks,
  options: ReadOptions,
  context: ReadContext,
  isLines: boolean,
): Promise<Records> {
  const [shape, chunks] = await findShape(text, options, context, isLines);
  const records =
    shape.rows === 'arrays'
      ? await arrayRecords(chunks, shape, options, context)
      : objectRecords(chunks, shape);
  return {
    ...records,
    strings: 'dates',
    notes: () => [...shape.notes, ...records.notes()],
    carried: () => ({ records: shape.path?.join('.') || (shape.isKeyed ? '*' : undefined) }),
  };
}

function objectRecords(chunks: Chunks, shape: JsonShape): Omit<Records, 'strings'> {
  const keys = new KeyPositions();
  // Not looked up by name, so that a row may have a `key` of its own.
  if (shape.isKeyed) keys.names.push('key');
  async function* read(): AsyncGenerator<RecordBatch> {
    let batch: RecordBatch = { rows: [], places: [] };
    const { scanner } = new RowFinder(shape, (text, line, key) => {
      const cells = parseJsonRow(text, line, keys);
      if (key !== undefined) cells[0] = key;
      batch.rows.push(cells);
      batch.places.push(line);
    });
    try {
      for await (const chunk of chunks()) {
        scanner.write(chunk);
        if (batch.rows.length === 0) continue;
        yield batch;
        batch = { rows: [], places: [] };
      }
      scanner.end();
    } catch (error) {
      const isOneRow = !shape.path && shape.notes.length > 0;
      if (!isOneRow || !(error instanceof InputError)) throw error;
      throw new InputError(`${error.message}. ${shape.notes.join(' ')}`);
    }
  }
  return { names: keys.names, naming: 'keys', unit: 'line', notes: () => [], read };
}

/** Arrays are rows like those of a CSV file. The first has the names only if it is all strings. */
async function arrayRecords(
  chunks: Chunks,
  shape: JsonShape,
  options: ReadOptions,
  context: ReadContext,
): Promise<Omit<Records, 'strings'>> {
  async function* rows(): AsyncGenerator<Cells[]> {
    let some: Cells[] = [];
    const { scanner } = new RowFinder(shape, (text, line, key) => {
      const cells = parseJsonArray(text, line);
      some.push(key === undefined ? cells : [key, ...cells]);
    });
    for await (const chunk of chunks()) {
      scanner.write(chunk);
      yield some;
      some = [];
    }
    scanner.end();
  }
  const { skipRows = 0 } = options;
  const sampler = new Sampler();
  let count = 0;
  let first: Cells | undefined;
  const [, started] = await takeFirst(rows(), (some) => {
    for (const cells of some) {
      count++;
      if (count <= skipRows || sampler.isFull) continue;
      first ??= cells;
      sampler.add(
        cells.map((cell) => (cell === null ? null : cellText(cell!))),
        count,
      );
    }
    return sampler.isFull || count > skipRows + 1000;
  });
  const unread = [started];
  async function* scan(onRow: OnGridRow): AsyncGenerator<void, void> {
    let row = 0;
    for await (const some of unread.pop() ?? rows()) {
      for (const cells of some) {
        row++;
        if (row > skipRows) onRow(cells, row, row);
      }
      yield;
    }
  }

  const isGuess = options.header === undefined && options.headerRows === undefined;
  const lacksNames =
    isGuess && (shape.isKeyed || !first?.every((cell) => typeof cell === 'string'));
  const header = lacksNames ? false : options.header;
  const exact = { ...options, header, skipRows, skipFooter: options.skipFooter ?? 0 };
  const hints: LayoutHints = { options: exact, context, unit: 'row', firstLine: skipRows + 1 };
  const layout = findLayout(sampler.rows, hints);
  const records = await gridRecords({ layout, hints, scan, hasNullRows: true });
  const note = lacksNames
    ? 'The rows are arrays, and none has the names (--header overrides this).'
    : 'The rows are arrays, and the first has the names (--no-header overrides this).';
  const isSaid = isGuess && (lacksNames || layout.headerRows > 0);
  return { ...records, notes: () => said(isSaid && note, ...records.notes()) };
}

/** Follows a shape's path, and hands over each row that it finds there. */
class RowFinder implements JsonVisitor {
  readonly scanner: JsonScanner = new JsonScanner(this);
  #key: string | undefined;
  #documents = 0;
  readonly #opener: string;

  constructor(
    private readonly shape: JsonShape,
    private readonly onRow: OnRowText,
  ) {
    this.#opener = shape.rows === 'objects' ? '{' : '[';
  }

  choose(key: string | undefined, first: string, depth: number): VisitorChoice {
    const { path, isKeyed, rows } = this.shape;
    if (!path || depth > path.length) {
      if (first !== this.#opener) {
        const one = rows === 'objects' ? 'object' : 'array';
        this.#unexpected(this.#opener, first, `JSON must have one ${one} for each row`);
      }
      if (key !== undefined && hasLoneSurrogate(key)) {
        this.scanner.fail('a key has half of a surrogate pair');
      }
      this.#key = key;
      return 'take';
    }
    // Wrapping objects may follow one another, as the pages of an API's answer do.
    if (depth === 0) this.#documents++;
    if (depth === 0 && this.#documents > 1 && path.length === 0) {
      this.#unexpected('the end', first, 'the rows must be in one array');
    }
    if (depth > 0 && key !== path[depth - 1]) return 'skip';
    const wanted = depth === path.length && !isKeyed ? '[' : '{';
    if (first === wanted) return 'enter';
    if (depth > 0 && first === 'n') return 'skip';
    this.#unexpected(wanted, first, `the rows must be in ${shown(path.join('.'))}`);
  }

  take(text: string, line: number): void {
    this.onRow(text, line, this.#key);
  }

  #unexpected(wanted: string, found: string, rule: string): never {
    this.scanner.fail(`expected ${wanted} but found ${shown(found)}; ${rule}`);
  }
}
