/** What semi, anti and mark joins give, once they know which left rows have a partner. */
import { problem } from '../../sql/problems.js';
import type { Join } from '../../sql/relation.js';
import { numberVector, PAUSE, Picker, RowList, type Chunk, type Vector } from '../columns/chunk.js';

/** A left row's state only rises. It is `unknown` if the mark's test was NULL for a partner. */
export const JoinVerdict = { no: 0, unknown: 1, yes: 2 } as const;

/** The mark for each verdict. */
const MARKS = numberVector(Int8Array.of(0, 0, 1), Uint8Array.of(1 << JoinVerdict.unknown));

export function givesVerdicts({ type }: Join): boolean {
  return type === 'semi' || type === 'anti' || type === 'mark';
}

export function secondPartner(): Error {
  return problem('more than one row returned by a subquery used as an expression');
}

/** Makes the join's output from a chunk of left rows and their verdicts. */
export function verdictReader({ type, mark }: Join): (chunk: Chunk, verdicts: Uint8Array) => Chunk {
  const list = new RowList();
  const picker = new Picker();
  const source = (id: number): Vector | undefined => (id === mark?.field.id ? MARKS : undefined);
  const wanted = type === 'semi' ? JoinVerdict.yes : JoinVerdict.no;
  return (chunk, verdicts) => {
    const rows = list.reserve(chunk.count);
    if (type === 'mark') {
      rows.set(verdicts.subarray(0, chunk.count));
      return chunk.with({ source, rows });
    }
    let count = 0;
    for (let place = 0; place < chunk.count; place++) {
      if (verdicts[place] === wanted) rows[count++] = place;
    }
    return count === 0 ? PAUSE : picker.pick(chunk, rows, count);
  };
}
