/** The small operators in memory: renaming, mapping, grouping sets, OFFSET and LIMIT. */
import type { Expand, Field, Sort } from '../../sql/relation.js';
import type { Budget } from '../budget.js';
import { PAUSE, type Chunk, type Operator } from '../columns/chunk.js';
import { computer } from '../expressions/compute.js';

/** Gives a chunk's columns the ids of other fields, by their position. */
export function renamer(from: readonly Field[], to: readonly Field[]): (chunk: Chunk) => Chunk {
  const oldIds = new Map(to.map(({ id }, index) => [id, from[index].id]));
  return (chunk) => (chunk.count === 0 ? chunk : chunk.aliased(oldIds));
}

export function mapped(input: Operator, change: (chunk: Chunk) => Chunk): Operator {
  return function* () {
    for (const chunk of input()) yield change(chunk);
  };
}

/** Gives what each of the steps makes of each chunk. */
export function eachChunk(input: Operator, steps: ((chunk: Chunk) => Iterable<Chunk>)[]): Operator {
  return function* () {
    for (const chunk of input()) {
      if (chunk.count === 0) yield chunk;
      else for (const step of steps) yield* step(chunk);
    }
  };
}

export function variantsOf(
  { fields, variants }: Expand,
  budget: Budget,
): ReturnType<typeof computer>[] {
  return variants.map((values) =>
    computer(
      fields.map((field, index) => ({ ...field, value: values[index] })),
      budget,
    ),
  );
}

/** OFFSET and LIMIT. Rows past the limit are never asked for, so their errors are never raised. */
export function* offsetAndLimit(
  chunks: Iterable<Chunk>,
  { offset, limit }: Sort,
): Generator<Chunk> {
  if (limit === 0) return;
  let seen = 0;
  for (const chunk of chunks) {
    const start = Math.max(0, offset - seen);
    const end = Math.min(chunk.count, offset + limit - seen);
    yield start < end ? chunk.slice(start, end) : PAUSE;
    seen += chunk.count;
    if (seen >= offset + limit) return;
  }
}
