/** Holds appended files and objects to the rules that SQL declared on their table. */
import { InputError } from '../../errors.js';
import type { TableSource } from '../../formats/index.js';
import { quote } from '../../sql/problems.js';
import { ruleOf, rulesOf } from '../../table/rules.js';
import type { Row } from '../../table/schema.js';
import type { Job } from '../job.js';
import type { TableEntry } from '../manifest.js';
import { KeyCheck } from './key-check.js';
import { nullCheck } from './violations.js';

export interface CheckedSource {
  /** To be read once. */
  source: TableSource;
  /** To be asked after that: the first rule that a row broke. */
  verdict: () => Promise<Error | undefined>;
}

export async function enforceOnImport(
  job: Job,
  table: TableEntry,
  source: TableSource,
): Promise<CheckedSource> {
  checkTypesKept(table, source);
  const keys = new KeyCheck(job, table, rulesOf(table).keys, source.rowCount);
  const findNull = nullCheck(table);
  let failure: Error | undefined;
  async function* batches(): AsyncGenerator<Row[]> {
    for await (const rows of source.batches()) {
      for (const row of rows) failure ??= findNull(row);
      await keys.addNew({ slots: rows.length, items: rows });
      yield rows;
    }
  }
  const verdict = async (): Promise<Error | undefined> => {
    await keys.addOldTable(table);
    const repeated = await keys.finish();
    return failure ?? repeated;
  };
  return Promise.resolve({ source: { ...source, batches }, verdict });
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
