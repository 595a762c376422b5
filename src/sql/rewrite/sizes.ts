/** How large a relation is likely to be, from the tables' public sizes and the tree alone. */
import { inputsOf, scansOf, type Join, type Relation } from '../relation.js';
import { outerColumns } from '../traverse.js';

/** What the server knows of a table. */
export interface TableSize {
  rows: number;
  bytes: number;
  id: string;
}

export type SizeOf = (table: string) => TableSize;

export interface Size extends TableSize {
  /**
   * A write's target is streamed whatever its size. So is what changes from one outer row or round
   * of a recursion to the next, so that the other side's hash table is built only once.
   */
  isStreamed?: boolean;
}

/** The guess for how many rows make a group. Its groups are in memory, held or not. */
const ROWS_A_GROUP = 10;
/** The lengths of VALUES lists and series are secret, so these stand for all of them. */
const ONE_ROW: Size = { rows: 1, bytes: 0, id: '' };
const VALUES: Size = { rows: 10, bytes: 1, id: '' };
const SERIES: Size = { rows: 1000, bytes: 2, id: '' };

/** Positive if `a` is the larger. A tie goes by id, so that the order in FROM does not show. */
export function compareSizes(a: Size, b: Size): number {
  const byId = a.id === b.id ? 0 : a.id < b.id ? 1 : -1;
  return Number(a.isStreamed ?? false) - Number(b.isStreamed ?? false) || a.bytes - b.bytes || byId;
}

function largest(sizes: Size[]): Size {
  return sizes.reduce((most, size) => (compareSizes(size, most) > 0 ? size : most));
}

/** Filters and limits count for nothing, so that they do not show in the order of the scans. */
export function estimator(sizeOf: SizeOf): (relation: Relation) => Size {
  const known = new WeakMap<Relation, Size>();
  const estimate = (relation: Relation): Size => {
    let size = known.get(relation) ?? estimateAnew(relation);
    if (outerColumns(relation).size > 0) size = { ...size, isStreamed: true };
    known.set(relation, size);
    return size;
  };
  const estimateAnew = (relation: Relation): Size => {
    switch (relation.kind) {
      case 'scan':
        return { ...sizeOf(relation.table), isStreamed: relation.position !== undefined };
      case 'values':
        return VALUES;
      case 'series':
        return SERIES;
      case 'working':
        return { ...SERIES, isStreamed: true };
      case 'recursion':
        return largest([SERIES, ...scansOf(relation).map(estimate)]);
      case 'join':
        return joinSize(relation, estimate(relation.left), estimate(relation.right));
      case 'union':
        return sum(inputsOf(relation).map(estimate));
      case 'aggregate':
        return grouped(estimate(relation.input), relation.keys.length > 0);
      default:
        return estimate(relation.input);
    }
  };
  return estimate;
}

function sum(sizes: Size[]): Size {
  const total = (part: 'rows' | 'bytes'): number => sizes.reduce((n, size) => n + size[part], 0);
  return { ...largest(sizes), rows: total('rows'), bytes: total('bytes') };
}

function grouped(input: Size, hasKeys: boolean): Size {
  if (!hasKeys) return ONE_ROW;
  return { ...input, rows: input.rows / ROWS_A_GROUP, bytes: input.bytes / ROWS_A_GROUP };
}

/** A join with keys is taken to follow a foreign key, and one with none to pair all rows. */
function joinSize({ type, keys, lateral }: Join, left: Size, right: Size): Size {
  if (!['inner', 'left', 'full'].includes(type) || lateral) return left;
  const larger = largest([left, right]);
  if (keys.length > 0) return larger;
  const bytes = Math.max(larger.bytes, left.bytes * right.rows + right.bytes * left.rows);
  return {
    ...larger,
    rows: left.rows * right.rows,
    bytes: Math.min(bytes, Number.MAX_SAFE_INTEGER),
  };
}
