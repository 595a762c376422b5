/**
 * Everything that may decide a query's requests. The files of this folder are pure functions from
 * these facts to a schedule, and the plans send just what the schedule says. No value, name,
 * predicate or match count has a type that can get in here.
 */
import type { TableLayout } from '../table/layout.js';
import type { IndexLayout } from './persistent.js';
import type { Outline } from './outline.js';

export const PLAN_NAMES = ['memory', 'classic', 'segmented', 'padded', 'index'] as const;
/** A way to run a statement. docs/protocol.md says what each sends. */
export type PlanName = (typeof PLAN_NAMES)[number];

/** The plans that pass rows through the server. */
export const REMOTE_PLANS = ['classic', 'segmented', 'padded'] as const;
export type RemotePlan = (typeof REMOTE_PLANS)[number];

export interface PublicFacts {
  outline: Outline;
  /** The tables that the outline refers to by number. */
  tables: TableLayout[];
  /** The index, if the user chose the `index` plan. */
  index: IndexLayout | undefined;
  /** The user's bound `t` on selected rows. */
  maxRows: number | 'all' | undefined;
  budget: number;
  /** Whether the result stays on the server. */
  saves: boolean;
  /** Whether a write takes the result, slot by slot. */
  feedsWrite: boolean;
}

/** The most that a query may fail by chance, for the worst placement of its matches. */
export const FAILURE_TARGET = 2 ** -40;
