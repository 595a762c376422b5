/** `lag` and `lead`. */
import { isFixed, type WindowCall } from '../../sql/typed.js';
import { storedType } from '../../sql/builtins/builtin.js';
import { detached, valueBytes, type Budget } from '../budget.js';
import type { Row, Value } from '../../table/schema.js';
import { Queue } from './queue.js';
import type { SweepPosition, WindowFunction } from './sweep.js';

/**
 * An offset may be negative, so a call that has one takes both sweeps. Each sweep holds as many
 * values as the offset reaches behind it, or all of them if the offset differs from row to row.
 */
export function shift({ name, type, args }: WindowCall): WindowFunction {
  const hasOffset = args.length > 1;
  const forgets = !hasOffset || isFixed(args[1]);

  /** The step gives undefined for a row whose answer lies ahead of this sweep. */
  function sweep(
    sign: number,
    budget: Budget,
  ): (position: SweepPosition, args: Row) => Value | undefined {
    const values = new Queue<Value>(valueBytes, budget);
    return ({ row }, [value, offset = 1, fallback = null]) => {
      if (row === 0) values.clear();
      values.push(detached(value));
      const behind = sign * Number(offset);
      const found = values.at(row - behind);
      if (forgets) values.dropBefore(row + 1 - behind);
      if (offset === null) return null;
      if (behind < 0) return undefined;
      return found === undefined ? fallback : found;
    };
  }

  const sign = name === 'lag' ? 1 : -1;
  const forward: WindowFunction['forward'] = (budget) => {
    const step = sweep(sign, budget);
    return (position, values) => [step(position, values) ?? null];
  };
  const backward: WindowFunction['backward'] = (budget) => {
    const step = sweep(-sign, budget);
    return (position, values, carried) => step(position, values) ?? carried[0];
  };
  const looksAhead = hasOffset || name === 'lead';
  return { args, carried: [storedType(type)], forward, ...(looksAhead && { backward }) };
}
