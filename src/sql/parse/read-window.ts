/** Reads orderings, and the specifications of windows. */
import type * as Pg from 'libpg-query';
import { oneOf, only, refuseNode, type Read } from './nodes.js';
import type { SqlSource } from './source.js';
import type { SortItem, WindowSpec, WrittenBound, WrittenFrame } from './tree.js';

/** The bits of the parser's `frameOptions`. Those of a frame's end are its start's, doubled. */
const FRAME = {
  notWritten: 0x422,
  rows: 0x4,
  groups: 0x8,
  startPreceding: 0x20 | 0x800,
  startCurrent: 0x200,
  startOffset: 0x800 | 0x2000,
  excludeCurrentRow: 0x8000,
  excludeGroup: 0x10000,
  excludeTies: 0x20000,
};

export function readSortItem(node: Pg.Node, source: SqlSource, read: Read): SortItem {
  if (!('SortBy' in node)) throw refuseNode(node, source);
  const item = only(node.SortBy, source, 'node', 'sortby_dir', 'sortby_nulls');
  oneOf(item.sortby_dir, ['SORTBY_DEFAULT', 'SORTBY_ASC', 'SORTBY_DESC']);
  oneOf(item.sortby_nulls, ['SORTBY_NULLS_DEFAULT', 'SORTBY_NULLS_FIRST', 'SORTBY_NULLS_LAST']);
  const descending = item.sortby_dir === 'SORTBY_DESC';
  const nullsFirst =
    item.sortby_nulls === 'SORTBY_NULLS_DEFAULT'
      ? descending
      : item.sortby_nulls === 'SORTBY_NULLS_FIRST';
  return { expression: read(item.node), descending, nullsFirst };
}

/** After OVER, a node's `name` is the window that is meant. After WINDOW, it is the one defined. */
export function readWindow(
  node: Pg.WindowDef,
  source: SqlSource,
  read: Read,
  after: 'OVER' | 'WINDOW',
): WindowSpec {
  const clauses = [
    'partitionClause',
    'orderClause',
    'frameOptions',
    'startOffset',
    'endOffset',
  ] as const;
  const window = only(node, source, 'name', 'refname', ...clauses);
  const whole = after === 'OVER' && window.name !== undefined;
  const base = whole ? window.name : window.refname;
  return {
    base: base === undefined ? undefined : { name: source.name(base), whole },
    partition: (window.partitionClause ?? []).map(read),
    order: (window.orderClause ?? []).map((item) => readSortItem(item, source, read)),
    frame: readFrame(window, read),
    at: window.at,
  };
}

function readFrame(
  { frameOptions = 0, startOffset, endOffset }: Pg.WindowDef,
  read: Read,
): WrittenFrame | undefined {
  const has = (bits: number): boolean => (frameOptions & bits) !== 0;
  if (frameOptions === FRAME.notWritten) return undefined;
  const bound = (shift: number, offset: Pg.Node | undefined): WrittenBound => {
    if (has(FRAME.startCurrent << shift)) return { side: 'current' };
    const side = has(FRAME.startPreceding << shift) ? 'preceding' : 'following';
    return has(FRAME.startOffset << shift) ? { side, offset: read(offset) } : { side };
  };
  let exclude: WrittenFrame['exclude'] = 'none';
  if (has(FRAME.excludeCurrentRow)) exclude = 'current row';
  else if (has(FRAME.excludeGroup)) exclude = 'group';
  else if (has(FRAME.excludeTies)) exclude = 'ties';
  return {
    unit: has(FRAME.rows) ? 'rows' : has(FRAME.groups) ? 'groups' : 'range',
    start: bound(0, startOffset),
    end: bound(1, endOffset),
    exclude,
  };
}
