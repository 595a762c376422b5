/** Writes Parquet a row group at a time, so that memory stays flat. */
import { tmpdir } from 'node:os';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { InputError } from '../../../errors.js';
import type { Column } from '../../../table/schema.js';
import type { OutputValue } from '../../../table/types/values.js';
import { MiB } from '../../../units.js';
import { distinctNames, type Rows } from '../printer.js';
import { surveyOf, type ParquetType, type TypeSurvey } from './columns.js';
import { SealedSpool } from './spool.js';

const GROUP_BYTES = 8 * MiB;
/** About what a value takes in memory, beside its characters. */
const VALUE_BYTES = 24;

/** The values of each column, for some rows. */
type RowGroup = OutputValue[][];
/** Resolves to false if the reader has gone. */
type Send = (bytes: Uint8Array) => Promise<boolean>;

/** Decimals and intervals must all be seen before any is written, so their rows wait in a spool. */
export async function writeParquet(
  send: Send,
  columns: readonly Column[],
  rows: Rows,
  spoolFolder = tmpdir(),
): Promise<{ rows: number; notes: string[] }> {
  if (columns.length === 0) throw new InputError('a Parquet file needs at least one column');
  const names = distinctNames(columns);
  const surveys = columns.map(({ type }) => surveyOf(type));
  const spool = new SealedSpool<RowGroup>(spoolFolder);
  try {
    let groups = rowGroups(rows, surveys);
    if (surveys.some(({ see }) => see)) {
      for await (const group of groups) await spool.add(group);
      groups = spool.items();
    }
    const types = surveys.map((survey) => survey.choose());
    const notes = types.flatMap(({ textBecause }, i) =>
      textBecause ? [`Wrote ${JSON.stringify(names[i])} as text: ${textBecause}.`] : [],
    );
    return { rows: await writeGroups(send, names, types, groups), notes };
  } finally {
    await spool.close();
  }
}

async function* rowGroups(rows: Rows, surveys: TypeSurvey[]): AsyncGenerator<RowGroup> {
  let group: RowGroup = surveys.map(() => []);
  let bytes = 0;
  for await (const row of rows) {
    for (let i = 0; i < row.length; i++) {
      const value = row[i];
      group[i].push(value);
      if (value !== null) surveys[i].see?.(value);
      bytes += VALUE_BYTES + (typeof value === 'string' ? value.length : 0);
    }
    if (bytes < GROUP_BYTES) continue;
    yield group;
    [group, bytes] = [surveys.map(() => []), 0];
  }
  if (bytes > 0) yield group;
}

async function writeGroups(
  send: Send,
  names: string[],
  types: ParquetType[],
  groups: AsyncIterable<RowGroup>,
): Promise<number> {
  const writer = new ByteWriter();
  const flush = (): Promise<boolean> => {
    const bytes = new Uint8Array(writer.getBuffer());
    writer.index = 0;
    return send(bytes);
  };
  const schema = [
    { name: 'root', num_children: names.length },
    ...types.map(({ element }, i) => ({
      ...element,
      name: names[i],
      repetition_type: 'OPTIONAL' as const,
    })),
  ];
  const file = new ParquetWriter({ writer, schema });
  let count = 0;
  for await (const group of groups) {
    const columnData = types.map(({ element, encode }, i) => ({
      name: names[i],
      data: group[i].map((value) => (value === null ? null : encode(value))),
      // A dictionary would take -0 for 0.
      encoding: element.type === 'DOUBLE' ? ('PLAIN' as const) : undefined,
      // Bounds leave out NaN, so a reader that trusts them would skip it. Intervals have no order.
      statistics: element.type !== 'DOUBLE' && element.converted_type !== 'INTERVAL',
    }));
    await file.write({ columnData, rowGroupSize: group[0].length });
    count += group[0].length;
    if (!(await flush())) return count;
  }
  await file.finish();
  await flush();
  return count;
}
