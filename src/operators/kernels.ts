/** Expressions compiled to loops over a chunk, in which a column's `index` is its id. */
import { conjuncts, type Typed } from '../sql/bind/typed.js';
import { storedType } from '../sql/builtins/builtin.js';
import { CodeWriter, type ColumnReader } from '../sql/code/code-writer.js';
import type { OperandCode } from '../sql/code/fragments.js';
import { rowValues } from '../sql/code/kernels.js';
import { NAN } from '../sql/code/scaled-code.js';
import type { Row } from '../table/schema.js';
import { readUtf8 } from '../table/types/text.js';
import { isWide } from '../table/codecs/wide-codec.js';
import { firstOfRange, objectIn, type Chunk } from './chunk.js';

/** `row` is code for the row to read. */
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

/** The loop runs over `place` from `first`, and selects `place - first`. */
function compileTest(condition: Typed, code: CodeWriter): Test {
  // As a statement, a lenient test needs no closure.
  const steps = conjuncts(condition).map((test) =>
    test.kind === 'lenient'
      ? `try { if (!${code.test(test.args[0])}) continue; } catch {}`
      : `if (!${code.test(test)}) continue;`,
  );
  return code.build(
    'chunk, selection, first',
    `const { places } = selection, end = first + chunk.count; ${code.forChunk()}
    let found = 0;
    try {
      for (let place = first; place < end; place++) {
        ${steps.join(' ')} places[found++] = place - first;
      }
    } finally {
      selection.count = found;
    }`,
  );
}

/** Selects the rows that pass. After an error the selection has those that came before it. */
export function chunkTest(condition: Typed): (chunk: Chunk, selection: PassingRows) => void {
  let general: Test | undefined;
  let direct: Test | undefined;
  return (chunk, selection) => {
    // Most rows that are ever tested lie one after another in a page, and need no list.
    const first = firstOfRange(chunk);
    if (first === undefined) (general ??= compileTest(condition, chunkCode()))(chunk, selection, 0);
    else {
      direct ??= compileTest(
        condition,
        new CodeWriter((column, code) => operandOf(column, 'place', code)),
      );
      direct(chunk, selection, first);
    }
  };
}
