/** CSV, TSV and their kin. */
import { InputError } from '../../errors.js';
import { peek, type Chunks } from '../bytes/chunks.js';
import { findLayout, type LayoutHints } from '../grid/grid-layout.js';
import { gridRecords, type OnGridRow } from '../grid/records.js';
import { said, shown } from '../messages.js';
import type { InputFormat, ReadOptions } from '../options.js';
import type { ReadContext } from '../context.js';
import { BATCH_BYTES, MAX_RECORD_BYTES, type Records } from '../records.js';
import { DialectFinder } from './dialect.js';
import {
  CsvSplitter,
  isSpaced,
  tooManyBlankLines,
  type Fields,
  type OnRecord,
} from './splitter.js';

const SAMPLE_BYTES = 4 * BATCH_BYTES;
const LINES_COMPARED = 100;
const [LF, CR, SPACE, QUOTE] = [0x0a, 0x0d, 0x20, 0x22];

export interface CsvFile {
  /** What the file's name, or the user, says that it is. */
  named: InputFormat | undefined;
  /** Whether it starts with a byte-order mark. */
  hasMark: boolean;
}

export async function csvRecords(
  text: Chunks,
  options: ReadOptions,
  context: ReadContext,
  { named, hasMark }: CsvFile,
): Promise<Records> {
  let [head, chunks] = await peek(text, SAMPLE_BYTES);
  const announced = /^sep=([^"\r\n\0])[,;\t]*[\r\n]/iu.exec(head.toString('utf8', 0, 256))?.[1];
  const skipped = Math.max(options.skipRows ?? 0, announced ? 1 : 0);
  if (skipped > 0) [head, chunks] = await peek(withoutLines(chunks, skipped), SAMPLE_BYTES);
  const start = head.toString();
  if (start.trim() === '' && (head.length < SAMPLE_BYTES || options.header !== false)) {
    await refuseBlank(chunks, skipped + 1);
  }

  const hints: LayoutHints = { options, context, unit: 'line', firstLine: skipped + 1 };
  const finder = new DialectFinder(start, hints);
  const given = options.delimiter ?? announced ?? (options.format === 'tsv' ? '\t' : undefined);
  const usual = named === 'tsv' ? '\t' : ',';
  const earlier = context.remembered?.options.delimiter;
  const others = [...',\t;|'].filter((other) => start.includes(other));
  let found = finder.best(given ? [given] : [...new Set([usual, ...others, earlier ?? usual])]);
  const mayBeSpaced = !given && found.width === 1 && context.into?.length !== 1;
  const spaced = mayBeSpaced ? finder.spaced(found) : undefined;
  const rare = mayBeSpaced && !spaced ? finder.rareDelimiter() : undefined;
  if (spaced?.isSure && named === undefined) found = spaced.candidate;

  const { dialect } = found;
  const { delimiter } = dialect;
  const layout = findLayout(found.sample, hints);
  const separator = isSpaced(delimiter) ? 'spaces' : shown(delimiter);
  let strayQuotes: string | undefined;
  async function* scan(onRow: OnGridRow): AsyncGenerator<void, void> {
    const onRecord: OnRecord = (fields, line, lastLine) => {
      if (lastLine > line && !strayQuotes && holdsWholeRows(fields, delimiter)) {
        strayQuotes = `Quotes join lines ${line} to ${lastLine} into one row, though each could be a row by itself. If quotes are ordinary characters in this file, give --no-quotes.`;
      }
      onRow(fields, line, lastLine);
    };
    const splitter = new CsvSplitter(dialect, skipped + 1, onRecord, layout.width > 1);
    for await (const chunk of chunks()) yield splitter.write(chunk.toString());
    splitter.end();
  }
  // Export writes a row of NULLs as an empty row; spreadsheets write one where there is no row.
  const hasNullRows =
    delimiter === ',' && layout.line === 1 && !hasMark && !endsLinesWithReturn(head);
  const records = await gridRecords({ layout, hints, scan, hasNullRows, separator });
  const notes = said(
    !given &&
      delimiter !== usual &&
      `Fields are separated by ${separator} (--delimiter overrides this).`,
    spaced &&
      found !== spaced.candidate &&
      `The input is read as one column. If spaces set its columns apart, give --delimiter ${spaced.candidate.dialect.delimiter}.`,
    rare &&
      `The input is read as one column. If ${shown(rare)} sets its columns apart, give it as --delimiter.`,
    dialect.trim &&
      !options.trim &&
      'Spaces round unquoted fields are dropped, as in the header (--no-trim overrides this).',
    dialect.backslash &&
      !options.escape &&
      'A backslash escapes the character after it (--escape quote overrides this).',
  );
  return {
    ...records,
    strings: 'anything',
    delimiter,
    notes: () => [...notes, ...said(strayQuotes), ...records.notes()],
    carried: () => ({ delimiter }),
  };
}

/** Whether each line of a record has all its fields, as when two stray quotes happen to pair up. */
function holdsWholeRows(fields: Fields, delimiter: string): boolean {
  if (fields.length < 2 || isSpaced(delimiter)) return false;
  const lines = fields.join(delimiter).split(/\r\n?|\n/, LINES_COMPARED);
  return lines.every((line) => line.split(delimiter, fields.length + 1).length === fields.length);
}

/** For input that starts with nothing but blank lines, as far as the layout is looked for. */
async function refuseBlank(chunks: Chunks, line: number): Promise<never> {
  let size = 0;
  for await (const chunk of chunks()) {
    for (let at = 0; at < chunk.length; at++) {
      if (endsLine(chunk, at)) line++;
      if (chunk[at] <= SPACE || size + at < SAMPLE_BYTES) continue;
      throw new InputError(
        `line ${line}: too many blank lines stand above this one; give --skip-rows ${line - 1}`,
      );
    }
    size += chunk.length;
    if (size > MAX_RECORD_BYTES) throw tooManyBlankLines(line);
  }
  throw new InputError('the input is empty: it has no header, but only blank lines');
}

function endsLine(bytes: Buffer, at: number): boolean {
  return bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF);
}

function withoutLines(chunks: Chunks, count: number): Chunks {
  return async function* () {
    let left = count;
    // The last byte waits for the next chunk, which shows whether a CR is half of a line end.
    let held: Buffer = Buffer.alloc(0);
    for await (const chunk of chunks()) {
      if (left === 0) {
        yield chunk;
        continue;
      }
      const bytes = Buffer.concat([held, chunk]);
      let at = 0;
      for (; left > 0 && at < bytes.length - 1; at++) if (endsLine(bytes, at)) left--;
      held = bytes.subarray(at);
      if (left === 0) yield held;
    }
  };
}

function endsLinesWithReturn(head: Buffer): boolean {
  let quoted = false;
  for (const byte of head) {
    if (byte === QUOTE) quoted = !quoted;
    else if (!quoted && (byte === LF || byte === CR)) return byte === CR;
  }
  return false;
}
