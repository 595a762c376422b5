/** Projection: adds computed columns to chunks. Columns and constants are not copied. */
import type { Typed } from '../../sql/typed.js';
import type { CodeWriter } from '../../sql/code/code-writer.js';
import { buildsText, rowValues } from '../../sql/code/row-code.js';
import { anyOf, scaledForm } from '../../sql/code/scaled-code.js';
import type { Computed } from '../../sql/relation.js';
import { isWide } from '../../table/codecs/wide-codec.js';
import { clamp } from '../../units.js';
import type { Budget } from '../budget.js';
import { firstRows, rowZero, type Chunk, type ChunkPart } from '../columns/chunk.js';
import { ColumnStore } from '../columns/column-store.js';
import type { Failure } from '../failures.js';
import { chunkCode, overChunk } from './chunk-code.js';

/** Computed numbers take at most this share of the budget at a time. */
const NUMBERS_SHARE = 1 / 128;

/** A statement that adds the expression's value to the column `builder`. */
function addTo(builder: string, value: Typed, code: CodeWriter): string {
  const general = `${builder}.add(${rowValues([value], code)[0]});`;
  const scaled = value.type === 'decimal' ? scaledForm(value, code) : undefined;
  if (!scaled) return general;
  const { nullTests, mixedTests, units, scale, places } = scaled;
  const isEven = code.perChunk(`!${anyOf(mixedTests)}`);
  return `if (${anyOf(nullTests)}) ${builder}.addNull();
    else {
      const units = ${units};
      if (units === units) ${builder}.addUnits(units, ${scale}, ${isEven} ? ${scale} : ${places});
      else ${general}
    }`;
}

/** Fills the store with the values for the chunk's first rows: all, unless they are large. */
function filler(outputs: readonly Computed[]): (chunk: Chunk, store: ColumnStore) => void {
  const code = chunkCode();
  const steps = outputs.map(({ value }, at) => addTo(`b${at}`, value, code));
  const mayBeLarge = outputs.some(({ type, value }) => buildsText(value) || isWide(type));
  return overChunk(
    code,
    'chunk, store',
    `let built = 0; ${steps.join('\n')} store.count++;
    ${mayBeLarge ? 'if (store.fillsChunk()) break;' : ''}`,
    { before: outputs.map((_, at) => `const b${at} = store.columns[${at}];`).join(' ') },
  );
}

/**
 * Gives a chunk's rows with the outputs added, in one chunk or several. If a row fails, the rows
 * before it come first, since a LIMIT may need no more.
 */
export function computer(
  outputs: readonly Computed[],
  budget: Budget,
): (chunk: Chunk) => Iterable<Chunk> {
  const oldIds = new Map<number, number>();
  for (const { id, value } of outputs) {
    if (value.kind === 'column' && value.index !== id) oldIds.set(id, value.index);
  }
  const withConstants = constantAdder(outputs, budget);
  const withCopies = (chunk: Chunk): Chunk =>
    withConstants(oldIds.size > 0 ? chunk.aliased(oldIds) : chunk);
  const computed = outputs.filter(({ value }) => !['column', 'constant'].includes(value.kind));
  if (computed.length === 0) return (chunk) => [chunk.count > 0 ? withCopies(chunk) : chunk];

  const fill = filler(computed);
  const store = new ColumnStore(computed, budget);
  const room = (budget.bytes * NUMBERS_SHARE) / (Float64Array.BYTES_PER_ELEMENT * computed.length);
  const mostRows = clamp(Math.floor(room), 1, budget.chunkRows);
  return function* (chunk) {
    if (chunk.count === 0) yield chunk;
    for (let start = 0; start < chunk.count; start += store.count) {
      const slice = chunk.slice(start, Math.min(chunk.count, start + mostRows));
      let failure: Failure | undefined;
      store.clear();
      store.reserve(slice.count);
      try {
        fill(slice, store);
      } catch (error) {
        failure = { error };
      }
      const part: ChunkPart = { source: store.source, rows: firstRows(store.count) };
      if (store.count > 0) yield withCopies(slice.slice(0, store.count)).with(part);
      if (failure) throw failure.error;
    }
  };
}

function constantAdder(outputs: readonly Computed[], budget: Budget): (chunk: Chunk) => Chunk {
  const constants = outputs.filter(({ value }) => value.kind === 'constant');
  if (constants.length === 0) return (chunk) => chunk;
  let held: ColumnStore | undefined;
  return (chunk) => {
    if (!held) {
      const store = new ColumnStore(constants, budget);
      store.addRow(constants.map(({ value }) => (value.kind === 'constant' ? value.value : null)));
      held = store;
    }
    return chunk.with({ source: held.source, rows: rowZero(chunk.count) });
  };
}
