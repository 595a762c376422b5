/** The window functions that depend on a row's position alone. */
import type { WindowCall } from '../../sql/typed.js';
import { problem } from '../../sql/problems.js';
import type { Value } from '../../table/schema.js';
import type { SweepPosition, WindowFunction } from './sweep.js';

function counting(count: (position: SweepPosition) => number): WindowFunction {
  return { args: [], carried: ['integer'], forward: () => (position) => [count(position) + 1] };
}

export const ROW_NUMBER = counting((position) => position.row);
export const RANK = counting((position) => position.firstPeer);
export const DENSE_RANK = counting((position) => position.peerGroup);

/** A partition has the rows before this one, the rows after it, and this one. */
const sizeOf = (before: Value, backward: SweepPosition): number =>
  (before as number) + backward.row + 1;

export const PERCENT_RANK: WindowFunction = {
  args: [],
  carried: ['integer', 'integer'],
  forward: () => (position) => [position.row, position.firstPeer],
  backward: () => (position, _, carried) =>
    (carried[1] as number) / Math.max(1, sizeOf(carried[0], position) - 1),
};

export const CUME_DIST: WindowFunction = {
  args: [],
  carried: ['integer'],
  forward: () => (position) => [position.row],
  backward: () => (position, _, carried) => {
    const size = sizeOf(carried[0], position);
    return (size - position.firstPeer) / size;
  },
};

/** As in PostgreSQL, the first row whose argument is not NULL sets the tiles, and starts the first. */
export function ntile({ args }: WindowCall): WindowFunction {
  return {
    args,
    carried: ['integer', 'integer', 'integer'],
    forward() {
      let tiles: Value = null;
      let start = 0;
      return ({ row }, [wanted]) => {
        if (row === 0 || tiles === null) [tiles, start] = [wanted, row];
        if (tiles !== null && Number(tiles) <= 0) {
          throw problem('argument of ntile must be greater than zero');
        }
        return [row, row - start, tiles];
      };
    },
    backward:
      () =>
      (position, _, [before, index, tiles]) =>
        tiles === null ? null : tileOf(index as number, sizeOf(before, position), Number(tiles)),
  };
}

/** The rows that are left over go one each to the first tiles. */
function tileOf(index: number, rows: number, tiles: number): number {
  const size = Math.floor(rows / tiles);
  const largeTiles = rows % tiles;
  const inLargeTiles = largeTiles * (size + 1);
  if (index < inLargeTiles) return 1 + Math.floor(index / (size + 1));
  return 1 + largeTiles + Math.floor((index - inLargeTiles) / size);
}
