/**
 * The calls that need more than one row, or give more: aggregates, GROUPING, window functions and
 * `generate_series`. Each becomes a column, which its SELECT works out in a node of its own.
 */
import type { WindowSpec } from '../parse/tree.js';
import { problem } from '../problems.js';
import type { Computed, Series, Window } from '../relation.js';
import { columnsRead } from '../traverse.js';
import { ExpressionMap } from './expression-map.js';
import type { Aggregate, Typed } from '../typed.js';

export type CallKind = 'aggregates' | 'window functions' | 'generate_series';

export interface NamedWindow {
  name: string;
  spec: WindowSpec;
}

/** A window that more calls may still join. */
export interface OpenWindow extends Pick<Window, 'partition' | 'order' | 'calls'> {
  spec: WindowSpec;
  hasConstants: boolean;
}

/** What one SELECT has met so far. */
export class SelectCalls {
  aggregates: Computed<Aggregate>[] = [];
  groupings: { id: number; args: Typed[]; at?: number }[] = [];
  windows: OpenWindow[] = [];
  series: Series | undefined;
  /** What each of their columns stands for, by id. */
  readonly kinds = new Map<number, CallKind>();
  readonly definitions = new Map<number, Typed>();
  readonly mergeable = new ExpressionMap<Computed<Aggregate>>();

  constructor(readonly namedWindows: readonly NamedWindow[]) {}

  /** Throws if the values hold calls of these kinds. `place` says where they stand. */
  refuse(values: readonly Typed[], kinds: readonly CallKind[], place: string, at?: number): void {
    if (this.kinds.size === 0) return;
    for (const id of columnsRead(values)) {
      const kind = this.kinds.get(id);
      if (kind && kinds.includes(kind)) throw notAllowed(kind, place, at);
    }
  }

  /** Binds something only to compare it, and forgets the calls in it. */
  trying<T>(bind: () => T): T {
    const [aggregates, groupings] = [[...this.aggregates], [...this.groupings]];
    const { windows, series } = this;
    [this.windows, this.series] = [[], undefined];
    const bound = bind();
    Object.assign(this, { aggregates, groupings, windows, series });
    return bound;
  }
}

export const ALL_CALLS: CallKind[] = ['aggregates', 'window functions', 'generate_series'];

export function notAllowed(kind: CallKind, place: string, at?: number): Error {
  return problem(`${kind} ${kind.endsWith('series') ? 'is' : 'are'} not allowed in ${place}`, at);
}
