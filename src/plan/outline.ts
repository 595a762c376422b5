/**
 * A statement's outline: all that the planner learns of it. It holds numbers and flags alone, so no
 * name, expression or constant can get in. `query/stages.ts` makes it.
 *
 *     SELECT c.name, sum(o.total) FROM customers c JOIN orders o ON o.customer = c.id
 *     WHERE o.total > 10 GROUP BY c.name ORDER BY 2 DESC LIMIT 5
 *
 *     passes, 2 sorts
 *       join
 *         held: scan of table 0
 *         streamed: scan of table 1
 *
 * Filters and projections leave no mark in it, and neither does the kind of a join.
 */
export interface Outline {
  /** The tables that the `memory` plan scans, in order. All that it reveals is this list. */
  scans: number[];
  root: PassesOutline;
}

export type OutlineNode =
  | { kind: 'scan'; table: number }
  /** VALUES, a series, a recursion or the right side of a lateral join. Its row count is secret. */
  | { kind: 'computed'; scans: number[]; oneRow: boolean }
  | JoinOutline
  | PassesOutline
  | { kind: 'union'; inputs: OutlineNode[] }
  /** Each row once for each grouping set. */
  | { kind: 'expand'; input: OutlineNode; copies: number };

export interface JoinOutline {
  kind: 'join';
  held: OutlineNode;
  streamed: OutlineNode;
  /** `held` is run again for each streamed row. No sort can do that, so it is held even if large. */
  lateral: boolean;
}

/** Groupings, windows, DISTINCT, ORDER BY and LIMIT, one after another. */
export interface PassesOutline {
  kind: 'passes';
  input: OutlineNode;
  sorts: number;
  /** The most rows that the passes give after their last input: a last group, or grand totals. */
  endRows: number;
  /** A window adds whole values of other rows to each, so its slots are wider. */
  hasWindow: boolean;
  /** Those of its sorts that come before the first window, and need not be wider. 0 with no window. */
  sortsBeforeWindow: number;
  /** They give one row at most, as an aggregate with no GROUP BY does. */
  oneRow: boolean;
}

/** A simple statement that sorts always makes this many sorts, so that their number does not show. */
export const LEAST_SORTS = 2;

/**
 * One table or a join of two, and then any mix of GROUP BY, DISTINCT, ORDER BY and LIMIT. Such
 * statements have just two outlines for their tables: one that sorts, and one that does not.
 */
export function isSimple({ input, sorts, endRows, hasWindow }: PassesOutline): boolean {
  const sources = input.kind === 'join' && !input.lateral ? [input.held, input.streamed] : [input];
  const readsTables = sources.every(({ kind }) => kind === 'scan');
  return readsTables && sorts <= LEAST_SORTS && endRows === 1 && !hasWindow;
}

export function inputsOfOutline(node: OutlineNode): OutlineNode[] {
  if (node.kind === 'join') return [node.held, node.streamed];
  if (node.kind === 'union') return node.inputs;
  return 'input' in node ? [node.input] : [];
}

/** The tables that are scanned to compute a node in memory, in order. */
export function scansIn(node: OutlineNode): number[] {
  if (node.kind === 'scan') return [node.table];
  return node.kind === 'computed' ? node.scans : inputsOfOutline(node).flatMap(scansIn);
}

export function hasOneRow(node: OutlineNode): boolean {
  return 'oneRow' in node && node.oneRow;
}
