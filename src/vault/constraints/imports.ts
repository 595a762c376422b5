/** Holds appended files and objects to the rules that SQL declared on their table. */
import { InputError } from '../../errors.js';
import type { TableSource } from '../../formats/index.js';
import { quote } from '../../sql/problems.js';
import { fixedRowBytes, RowCodec } from '../../table/codecs/row-codec.js';
import { ruleOf, rulesOf } from '../../table/rules.js';
import { typesOf, type Row } from '../../table/schema.js';
import { formatCount } from '../../units.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import { startOf } from '../calls/transaction.js';
import { KeyCheck } from './key-check.js';
import { nullCheck } from './violations.js';

export interface CheckedSource {
  /** To be read once. */
  source: TableSource;
  /** To be asked after that: the first rule that a row broke. */
  verdict: () => Promise<Error | undefined>;
}

export async function enforceOnImport(
  context: CallContext,
  table: TableEntry,
  source: TableSource,
): Promise<CheckedSource> {
  if (!table.rules) return { source, verdict: () => Promise.resolve(undefined) };
  checkTypesKept(table, source);
  const keys = new KeyCheck(context, table, rulesOf(table).keys, source.rowCount);
  const findNull = nullCheck(table);
  const conform = await conformer(context, table, source);
  let failure: Error | undefined;
  let rowNumber = 0;
  /** A row that breaks a rule is stored as it is, so that the pages are as many. */
  const checked = (given: Row): Row => {
    rowNumber++;
    let row = given;
    let breach: Error | undefined;
    try {
      row = conform(given);
      breach = findNull(row);
    } catch (error) {
      breach = error as Error;
    }
    if (breach && !failure) {
      breach.message = `row ${formatCount(rowNumber)} of the input: ${breach.message}`;
      failure = breach;
    }
    return row;
  };
  async function* batches(): AsyncGenerator<Row[]> {
    for await (const given of source.batches()) {
      const rows = given.map(checked);
      await keys.addNew({ slots: rows.length, items: rows });
      yield rows;
    }
  }
  const verdict = async (): Promise<Error | undefined> => {
    await keys.addOldTable(table);
    const repeated = await keys.finish();
    return failure ?? repeated;
  };
  const defaults = conform(source.columns.map(() => null));
  const widestRow =
    source.widestRow +
    new RowCodec(typesOf(source.columns)).rowBytes(defaults) -
    fixedRowBytes(typesOf(source.columns));
  return { source: { ...source, widestRow, batches }, verdict };
}

/**
 * Fills in defaults and applies declared sizes. Only a table that has any needs the SQL compiler.
 */
async function conformer(
  context: CallContext,
  { name, rules }: TableEntry,
  { columns, absent }: TableSource,
): Promise<(row: Row) => Row> {
  const isNeeded = rules?.columns.some(
    (rule) => rule.declared ?? (rule.default !== null && absent.includes(rule.column)),
  );
  if (!isNeeded) return (row) => row;
  const { compileImportedRow } = await import('../../sql/dml/imported-rows.js');
  return compileImportedRow({ name, columns, rules }, absent, startOf(context));
}

/** A wider type could make two keys equal, or not take the default. */
function checkTypesKept(table: TableEntry, { columns }: TableSource): void {
  const keyed = new Set(rulesOf(table).keys.flatMap((key) => key.columns));
  for (const [place, { name, type }] of table.columns.entries()) {
    if (type === columns[place].type) continue;
    const rule = ruleOf(table, name);
    if (!keyed.has(name) && rule.default === null && rule.declared === null) continue;
    throw new InputError(
      `the input would make ${quote(name)} ${columns[place].type}, but it has a key, a default or a declared size: change its type with ALTER TABLE`,
    );
  }
}
