/**
 * Everything that may decide a query's requests. The files of this folder are pure functions from
 * these facts to a schedule, and the plans send just what the schedule says. No value, name,
 * predicate or match count has a type that can get in here.
 */
import type { Layout } from '../table/layout.js';
import type { IndexLayout } from './lasting.js';

export const PLAN_NAMES = ['memory', 'classic', 'segmented', 'padded', 'index'] as const;
export type PlanName = (typeof PLAN_NAMES)[number];

export interface PublicFacts {
  /** The table that is scanned. */
  streamed: Layout;
  /** The smaller table of a join. */
  held: Layout | undefined;
  /** The index, if the user chose the `index` plan. */
  index: IndexLayout | undefined;
  /** The user's bound `t` on selected rows. */
  maxRows: number | 'all' | undefined;
  budget: number;
  /** Whether the selected rows are then ordered, grouped or deduplicated. */
  sorts: boolean;
  /** Whether the result stays on the server. */
  saves: boolean;
}

/** The most that a query may fail by chance, for the worst placement of its matches. */
export const FAILURE_TARGET = 2 ** -40;
