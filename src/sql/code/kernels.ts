/** Expressions compiled to functions: over a row, or over rows where they lie in their pages. */
import { objectAt, type Page } from '../../table/page.js';
import type { ColumnType, Row } from '../../table/schema.js';
import { readUtf8 } from '../../table/text.js';
import { isWide } from '../../table/wide-codec.js';
import { firstColumn, tableOf, type Grouping } from '../bind/query.js';
import { columnsOf, type Typed } from '../bind/typed.js';
import type { Accumulator } from '../run/accumulators.js';
import { CodeWriter, type ColumnReader, type Operand } from './code-writer.js';
import { DecimalSum } from '../run/exact-sums.js';
import { packText } from '../run/packed-text.js';
import { addToSum, NAN } from './scaled-code.js';

/** Some input rows: rows of one page, each with the number of its partner if there is a join. */
export interface Batch {
  page: Page;
  rows: Uint32Array;
  partners: Uint32Array;
  count: number;
}

/** Where the columns of an input row are found. */
export interface Layout {
  tables: ColumnType[][];
  /** The table that a batch's page belongs to. */
  streamed: number;
  held?: { pageOf(partner: number): Page; rowOf(partner: number): number };
}

/** `values` is one array, overwritten for each row. `place` is the row's index in the batch. */
export type Visitor = (values: Row, place: number) => void;

const fromRow: ColumnReader = ({ index }) => ({
  isNull: `row[${index}] === null`,
  value: `row[${index}]`,
});

export function rowMapper(expressions: readonly Typed[]): (row: Row) => Row {
  const code = new CodeWriter(fromRow);
  return code.build('row', `return [${expressions.map((each) => code.value(each)).join(', ')}];`);
}

export function rowTest(condition: Typed): (row: Row) => boolean {
  const code = new CodeWriter(fromRow);
  return code.build('row', `return ${code.test(condition)};`);
}

/** Code that reads row `i` of `page`, and the held row `partner`. */
interface PageCode {
  code: CodeWriter;
  /** Opens the partner's columns. */
  forPartner: string;
}

/** Reads row `i` of the page that is scanned, or row `j` of the partner's. */
function pageOperand(
  { index: c, type }: Typed & { kind: 'column' },
  i: 'i' | 'j',
  code: CodeWriter,
): Operand {
  const isNull = `(h${c} && (n${c}[${i} >> 3] & (1 << (${i} & 7))) !== 0)`;
  const number = `v${c}[${i}]`;
  if (type === 'boolean') return { isNull, value: `(${number} === 1)` };
  if (type === 'integer' && i === 'i') {
    const units = `(typeof ${number} === 'number' ? ${number} : ${NAN})`;
    const scaled = { nullTests: [isNull], mixedTests: [], units, scale: '0', places: '0' };
    return { isNull, value: number, scaled };
  }
  if (isWide(type)) {
    const value = `${code.input(objectAt)}(w${c}, ${code.input(type)}, ${i})`;
    if (type !== 'decimal' || i !== 'i') return { isNull, value };
    const isMixed = `m${c} !== undefined`;
    const places = `(${isMixed} ? m${c}[i] : e${c})`;
    const tests = { nullTests: [isNull], mixedTests: [isMixed] };
    return { isNull, value, scaled: { ...tests, units: number, scale: `e${c}`, places } };
  }
  if (type !== 'text') return { isNull, value: number };
  const span = `x${c}, s${c}[${i}], s${c}[${i} + 1]`;
  return {
    isNull,
    value: `${code.input(readUtf8)}(${span})`,
    span,
    byteAt: (at) => `x${c}[s${c}[${i}] + ${at}]`,
  };
}

function overPages({ tables, streamed, held }: Layout, expressions: readonly Typed[]): PageCode {
  let forPage = '';
  let forPartner = '';
  for (const c of columnsOf(expressions)) {
    const table = tableOf(tables, c);
    const column = c - firstColumn(tables, table);
    const source = `${table === streamed ? 'page' : 'heldPage'}.vector(${column})`;
    const common = `hasNulls: h${c}, nulls: n${c}, values: v${c}`;
    const opening = isWide(tables[table][column])
      ? `const w${c} = ${source}, { ${common}, scale: e${c}, scales: m${c} } = w${c};`
      : `const { ${common}, text: x${c}, starts: s${c} } = ${source};`;
    if (table === streamed) forPage += opening;
    else forPartner += opening;
  }
  const code = new CodeWriter(
    (column, writer) =>
      pageOperand(column, tableOf(tables, column.index) === streamed ? 'i' : 'j', writer),
    forPage,
  );
  if (forPartner !== '') {
    const table = code.input(held);
    forPartner = `const heldPage = ${table}.pageOf(partner), j = ${table}.rowOf(partner);
       ${forPartner}`;
  }
  return { code, forPartner };
}

/** Fills the batch with its page's rows that pass. After an error it has those found before. */
export function pageFilter(layout: Layout, condition: Typed): (batch: Batch) => void {
  const { code } = overPages(layout, [condition]);
  const test = code.test(condition);
  return code.build(
    'batch',
    `const { page, rows } = batch, { rowCount } = page; ${code.forPage()}
    let count = 0;
    try {
      for (let i = 0; i < rowCount; i++) if (${test}) rows[count++] = i;
    } finally {
      batch.count = count;
    }`,
  );
}

export function pairTest(
  layout: Layout,
  condition: Typed,
): (page: Page, row: number, partner: number) => boolean {
  const { code, forPartner } = overPages(layout, [condition]);
  const test = code.test(condition);
  return code.build('page, i, partner', `${code.forPage()} ${forPartner} return ${test};`);
}

/** A function that runs `steps` on a batch's first `count` rows, with an array of `width` values. */
function overBatch<F>(
  { code, forPartner }: PageCode,
  parameters: string,
  width: number,
  steps: string[],
): F {
  return code.build(
    `${parameters}, count = batch.count`,
    `const { page, rows, partners } = batch; ${code.forPage()}
    const values = [${'null, '.repeat(width)}];
    for (let place = 0; place < count; place++) {
      const i = rows[place];
      ${forPartner && `const partner = partners[place]; ${forPartner}`}
      ${steps.join('\n')}
    }`,
  );
}

/** Evaluates the expressions on a batch's first `count` rows, one row at a time. */
export function batchEvaluator(
  layout: Layout,
  expressions: readonly Typed[],
): (batch: Batch, visit: Visitor, count?: number) => void {
  const pages = overPages(layout, expressions);
  const steps = expressions.map((each, index) => `values[${index}] = ${pages.code.value(each)};`);
  return overBatch(pages, 'batch, visit', steps.length, [...steps, 'visit(values, place);']);
}

/** Whether `batchAggregator` gives this key through `packText`. */
export function isPacked(key: Typed): boolean {
  return key.kind === 'column' && key.type === 'text';
}

/** Adds a batch's rows to their groups. With no keys, all go to group 0. */
export function batchAggregator(
  layout: Layout,
  { keys, aggregates }: Grouping,
  groupOf: (keys: Row) => number,
  accumulators: readonly Accumulator[],
): (batch: Batch) => void {
  const args = aggregates.map((aggregate) => aggregate.args[0]);
  const pages = overPages(layout, [...keys, ...args]);
  const { code } = pages;
  const keyCode = (key: Typed): string => {
    if (!isPacked(key)) return code.value(key);
    const { isNull, span } = code.operand(key);
    return `${isNull} ? null : ${code.input(packText)}(${span})`;
  };
  return overBatch(pages, 'batch', keys.length, [
    ...keys.map((key, index) => `values[${index}] = ${keyCode(key)};`),
    `const group = ${keys.length === 0 ? 0 : `${code.input(groupOf)}(values)`};`,
    ...accumulators.map((accumulator, index) =>
      accumulator instanceof DecimalSum
        ? addToSum(args[index], accumulator, code)
        : code.unlessNull(
            args[index],
            (value) => `${code.input(accumulator)}.add(group, ${value});`,
          ),
    ),
  ]);
}
