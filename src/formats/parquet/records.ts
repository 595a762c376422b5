/** Parquet, a row group at a time. */
import { parquetMetadataAsync, parquetRead, parquetSchema, type AsyncBuffer } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { HushtableError, InputError } from '../../errors.js';
import type { RandomAccess } from '../bytes/input.js';
import { reasonOf, shown } from '../messages.js';
import { foldedName } from '../names.js';
import { askedTypes, type ReadOptions } from '../options.js';
import type { ReadContext } from '../context.js';
import { BATCH_BYTES, type RecordBatch, type Records } from '../records.js';
import { meaningsOf } from './meanings.js';
import { PARSERS } from './parsers.js';
import { parquetColumn } from './values.js';

export async function parquetRecords(
  random: RandomAccess,
  options: ReadOptions,
  { onProgress, into = [] }: ReadContext,
): Promise<Records> {
  const file: AsyncBuffer = {
    byteLength: random.size,
    slice: async (start, end = random.size) =>
      new Uint8Array(await random.slice(start, end)).buffer,
  };
  const { metadata, names, columns } = await explained('the Parquet file', async () => {
    const metadata = await parquetMetadataAsync(file, { geoparquet: false });
    const { children } = parquetSchema(metadata);
    const names = children.map(({ element }) => element.name);
    const repeated = names.find((name, index) => names.indexOf(name) < index);
    if (repeated !== undefined) throw new Error(`two columns are named ${shown(repeated)}`);
    const meanings = meaningsOf(metadata);
    // A text column asks for no type: it may only lack values, or be a name from an earlier file.
    const typed = into.filter(({ type }) => type !== 'text');
    const wanted = new Map(
      [...typed, ...askedTypes(options)].map(({ name, type }) => [foldedName(name), type]),
    );
    const columns = children.map((node, at) =>
      parquetColumn(node, meanings.get(names[at]), wanted.get(foldedName(names[at]))),
    );
    return { metadata, names, columns };
  });

  async function* read(): AsyncGenerator<RecordBatch> {
    let place = 0;
    for (const group of metadata.row_groups) {
      const rowStart = place;
      const rowEnd = rowStart + Number(group.num_rows);
      if (rowEnd === rowStart) continue;
      let rows: unknown[][] = [];
      await explained(`the Parquet row group from row ${rowStart + 1}`, () =>
        parquetRead({
          ...{ file, metadata, compressors, parsers: PARSERS, utf8: false },
          ...{ columns: names, rowStart, rowEnd },
          onComplete: (complete: unknown[][]) => (rows = complete),
        }),
      );
      while (place < rowEnd) {
        yield await explained(`the Parquet row group from row ${rowStart + 1}`, () => {
          const batch: RecordBatch = { rows: [], places: [] };
          for (let size = 0; size < BATCH_BYTES && place < rowEnd;) {
            const values = rows[place - rowStart];
            const cells = columns.map(({ toCell }, column) => toCell(values[column]));
            for (const cell of cells) size += typeof cell === 'string' ? 8 + cell.length : 8;
            batch.rows.push(cells);
            batch.places.push(++place);
          }
          return batch;
        });
      }
      onProgress?.(Math.round((random.size * place) / Number(metadata.num_rows)), random.size);
    }
  }
  const notes = (): string[] => columns.flatMap(({ note }) => note ?? []);
  const declared = columns.map(({ type }) => type);
  return { names, naming: 'header', strings: 'text', unit: 'row', declared, notes, read };
}

async function explained<T>(subject: string, step: () => T | Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    if (error instanceof HushtableError) throw error;
    throw new InputError(`${subject} cannot be read: ${reasonOf(error)}`, { cause: error });
  }
}
