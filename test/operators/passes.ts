/** Runs a statement over one table by the passes of its nodes, with a plain sort before each. */
import { aggregatePasses } from '../../src/operators/aggregate/passes.js';
import { Budget } from '../../src/operators/budget.js';
import { comparer } from '../../src/operators/ordering.js';
import type { Pass } from '../../src/operators/slots/pass.js';
import { mapperOver } from '../../src/operators/slots/row-form.js';
import { sortPass } from '../../src/operators/order-by/pass.js';
import { windowPasses } from '../../src/operators/window/passes.js';
import type { CompiledSelect } from '../../src/sql/index.js';
import { fieldsOf, type Computed, type Field, type Relation } from '../../src/sql/relation.js';
import type { Row } from '../../src/table/schema.js';
import { toOutput } from '../../src/table/types/values.js';
import { compile, type Table } from '../sql/operators.js';

/** What a column of each type may hold, so that a slot could store it. */
const FORMS: Record<string, string[]> = {
  boolean: ['boolean'],
  text: ['string'],
  decimal: ['Decimal'],
  interval: ['Interval'],
  integer: ['number', 'bigint'],
  timestamp: ['number', 'bigint'],
};

function checkForm(row: Row, fields: Field[]) {
  const fits = (value: Row[0], at: number) =>
    value === null ||
    (FORMS[fields[at].type] ?? ['number']).includes(
      typeof value === 'object' ? value.constructor.name : typeof value,
    );
  if (row.length !== fields.length || !row.every(fits)) throw new TypeError(`A bad row: ${row}`);
}

function project(rows: Row[], fields: Field[], outputs: Computed[]) {
  return rows.map(
    mapperOver(
      fields,
      outputs.map(({ value }) => value),
    ),
  );
}

export async function queryByPasses(table: Table, sql: string, budget = new Budget(2 ** 26)) {
  let sorts = 0;
  const through = (rows: Row[], pass: Pass) => {
    sorts++;
    const keyOf = mapperOver(
      pass.input,
      pass.order.map(({ value }) => value),
    );
    const compare = comparer(pass.order);
    const sorted = rows.map((row) => [keyOf(row), row]).sort((a, b) => compare(a[0], b[0]));
    const account = budget.account();
    const run = pass.start(account);
    const given = sorted.map(([, row]) => run.add(row)).filter((row) => row !== undefined);
    const last = run.end();
    account.close();
    if (last.length > pass.endSlots) throw new TypeError('A pass ended with too many rows');
    const all = given.concat(last);
    for (const row of all) checkForm(row, pass.output);
    return all;
  };
  const rowsOf = (node: Relation): Row[] => {
    if (node.kind === 'scan') {
      return table.rows.map((row) => node.fields.map(({ column }) => row[column]));
    }
    if (!('input' in node)) throw new TypeError(`No passes for ${node.kind}`);
    const [rows, fields] = [rowsOf(node.input), fieldsOf(node.input)];
    if (node.kind === 'project') return project(rows, fields, node.outputs);
    if (node.kind === 'sort') return through(rows, sortPass(node));
    if (node.kind === 'window') return windowPasses(node).reduce(through, rows);
    if (node.kind === 'filter') {
      const test = mapperOver(fields, [node.condition]);
      return rows.filter((row) => test(row)[0]);
    }
    if (node.kind === 'expand') {
      const variants = node.variants.map((variant) => mapperOver(fields, variant));
      return rows.flatMap((row) => variants.map((variant) => row.concat(variant(row))));
    }
    const { passes, outputs } = aggregatePasses(node);
    return project(passes.reduce(through, rows), passes.at(-1)!.output, outputs);
  };
  const { relation, columns } = (await compile([table], sql)) as CompiledSelect;
  const rows = rowsOf(relation).map((row) =>
    row.map((value, at) => toOutput(value, columns[at].type, 'string')),
  );
  return { columns, rows, sorts };
}
