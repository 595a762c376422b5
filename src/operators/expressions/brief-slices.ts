import { canFail, usesText, type Typed } from '../../sql/typed.js';
import type { Chunk } from '../columns/chunk.js';

const BRIEF_MILLIS = 50;

/**
 * An expression that builds texts may take seconds a row. This gives a function that cuts chunks
 * into as many rows as their reader gets through briefly, so that a signal is heard between them.
 * For other expressions it leaves the chunks whole.
 */
export function briefSlicer(
  expressions: readonly Typed[],
): (chunks: Iterable<Chunk>) => Iterable<Chunk> {
  if (!expressions.some((each) => usesText(each) && canFail(each))) return (chunks) => chunks;
  let sliceRows = 1;
  return function* (chunks) {
    for (const chunk of chunks) {
      if (chunk.count === 0) yield chunk;
      for (let start = 0, end; start < chunk.count; start = end) {
        end = Math.min(chunk.count, start + sliceRows);
        const began = performance.now();
        yield chunk.slice(start, end);
        const wasBrief = performance.now() - began < BRIEF_MILLIS;
        sliceRows = wasBrief ? Math.max(sliceRows, 2 * (end - start)) : 1;
      }
    }
  };
}
