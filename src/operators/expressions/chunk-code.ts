/** Expressions compiled to loops over a chunk, in which a column's `index` is its id. */
import { canFail, columnsOf, conjuncts, type Typed } from '../../sql/typed.js';
import { storedType } from '../../sql/builtins/builtin.js';
import { CodeWriter, type ColumnReader } from '../../sql/code/code-writer.js';
import type { OperandCode } from '../../sql/code/fragments.js';
import { rowValues } from '../../sql/code/row-code.js';
import { NAN } from '../../sql/code/scaled-code.js';
import type { Row } from '../../table/schema.js';
import { readUtf8 } from '../../table/types/text.js';
import { isWide } from '../../table/codecs/wide-codec.js';
import { firstOfRange, objectIn, type Chunk } from '../columns/chunk.js';

/**
 * `row` is code for the row to read. The parts of the column with id 7 are in variables that end in
 * 7: `h7` says whether it has NULLs, `v7` holds its values, and so on.
 */
function operandOf(
  column: Parameters<ColumnReader>[0],
  row: string,
  code: CodeWriter,
): OperandCode {
  const c = column.index;
  const type = storedType(column.type);
  const more = type === 'text' ? `text: x${c}, starts: s${c}` : `scale: e${c}, scales: m${c}`;
  code.open(
    `const { vector: w${c}, rows: r${c} } = chunk.column(${c}), ` +
      `{ hasNulls: h${c}, nulls: n${c}, values: v${c}, ${more} } = w${c};`,
  );
  const isNull = `(h${c} && (n${c}[${row} >> 3] & (1 << (${row} & 7))) !== 0)`;
  const number = `v${c}[${row}]`;
  if (type === 'boolean') return { isNull, value: `(${number} === 1)` };
  if (type === 'integer') {
    const units = `(typeof ${number} === 'number' ? ${number} : ${NAN})`;
    const scaled = { nullTests: [isNull], mixedTests: [], units, scale: '0', places: '0' };
    return { isNull, value: number, scaled };
  }
  if (isWide(type)) {
    const value = `${code.input(objectIn)}(w${c}, ${code.input(type)}, ${row})`;
    if (type !== 'decimal') return { isNull, value };
    const isMixed = `m${c} !== undefined`;
    const places = `(${isMixed} ? m${c}[${row}] : e${c})`;
    const tests = { nullTests: [isNull], mixedTests: [isMixed] };
    return { isNull, value, scaled: { ...tests, units: number, scale: `e${c}`, places } };
  }
  if (type !== 'text') return { isNull, value: number };
  const span = `x${c}, s${c}[${row}], s${c}[${row} + 1]`;
  return {
    isNull,
    value: `${code.input(readUtf8)}(${span})`,
    span,
    byteAt: (at) => `x${c}[s${c}[${row}] + ${at}]`,
  };
}

/** A writer of code that reads the row `place` of `chunk`. */
export function chunkCode(): CodeWriter {
  return new CodeWriter((column, code) => operandOf(column, `r${column.index}[place]`, code));
}

/**
 * A function of `parameters`, among them `chunk`, that runs `step` for each `place` in the chunk.
 * `before` and `after` are statements to run once.
 */
export function overChunk<F>(
  code: CodeWriter,
  parameters: string,
  step: string,
  { before = '', after = '' } = {},
): F {
  return code.build(
    parameters,
    `const { count } = chunk; ${code.forChunk()} ${before}
    for (let place = 0; place < count; place++) { ${step} }
    ${after}`,
  );
}

/** `values` is one array, overwritten for each row. */
export type Visitor = (values: Row, place: number) => void;

/** Evaluates the expressions on a chunk, one row at a time. */
export function chunkEvaluator(
  expressions: readonly Typed[],
): (chunk: Chunk, visit: Visitor) => void {
  const code = chunkCode();
  const steps = rowValues(expressions, code).map((value, at) => `values[${at}] = ${value};`);
  return overChunk(
    code,
    'chunk, visit',
    `let built = 0; ${steps.join(' ')} visit(values, place);`,
    {
      before: `const values = [${'null, '.repeat(steps.length)}];`,
    },
  );
}

/** The first `count` of `places` are rows of a chunk. */
export interface PassingRows {
  places: Uint32Array;
  count: number;
}

type Test = (chunk: Chunk, selection: PassingRows, first: number) => void;

/** Statements that go on to the next row unless it passes all of these tests. */
function skipUnless(tests: readonly Typed[], code: CodeWriter): string {
  // As a statement, a lenient test needs no closure.
  const steps = tests.map((test) =>
    test.kind === 'lenient'
      ? `try { if (!${code.test(test.args[0])}) continue; } catch {}`
      : `if (!${code.test(test)}) continue;`,
  );
  return steps.join(' ');
}

/** A loop that runs over `place` from `first`, selects `place - first`, and counts in `counter`. */
function selectingLoop(tests: readonly Typed[], code: CodeWriter, counter = 'found'): string {
  return `for (let place = first; place < end; place++) {
    ${skipUnless(tests, code)} places[${counter}++] = place - first;
  }`;
}

function buildTest(loops: string, code: CodeWriter): Test {
  return code.build(
    'chunk, selection, first',
    `const { places } = selection, end = first + chunk.count; ${code.forChunk()}
    let found = 0;
    try { ${loops} } finally { selection.count = found; }`,
  );
}

function testOfAnyRows(condition: Typed): Test {
  const code = chunkCode();
  return buildTest(selectingLoop(conjuncts(condition), code), code);
}

/**
 * For rows that lie one after another. A first test of one column sees every row, so it gets a loop
 * of its own, which looks for no NULL where the column has none. The other tests then see only the
 * rows that passed it. If a test can fail, all stay in one loop, so that the rows before it are known.
 */
function testOfRange(condition: Typed): Test {
  let hasNulls = true;
  const code = new CodeWriter((column, writer) => {
    const operand = operandOf(column, 'place', writer);
    return hasNulls ? operand : { ...operand, isNull: 'false' };
  });
  const tests = conjuncts(condition);
  const [lead, ...others] = tests;
  const ids = lead?.kind === 'call' && !canFail(condition) ? columnsOf([lead]) : [];
  if (ids.length !== 1) return buildTest(selectingLoop(tests, code), code);
  const counter = others.length > 0 ? 'passed' : 'found';
  const withNulls = selectingLoop([lead], code, counter);
  const secondLoop = `for (let at = 0; at < passed; at++) {
      const place = first + places[at];
      ${skipUnless(others, code)} places[found++] = place - first;
    }`;
  hasNulls = false;
  const withoutNulls = selectingLoop([lead], code, counter);
  return buildTest(
    `let passed = 0; if (h${ids[0]}) ${withNulls} else ${withoutNulls} ${secondLoop}`,
    code,
  );
}

/** Selects the rows that pass. After an error the selection has those that came before it. */
export function chunkTest(condition: Typed): (chunk: Chunk, selection: PassingRows) => void {
  let general: Test | undefined;
  let direct: Test | undefined;
  return (chunk, selection) => {
    // Most rows that are ever tested lie one after another in a page, and need no list.
    const first = firstOfRange(chunk);
    if (first === undefined) (general ??= testOfAnyRows(condition))(chunk, selection, 0);
    else (direct ??= testOfRange(condition))(chunk, selection, first);
  };
}
