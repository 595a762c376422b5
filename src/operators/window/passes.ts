/** Windows over sorted rows: one pass for each sweep. */
import { column } from '../../sql/typed.js';
import { fieldsOf, type Field, type Window } from '../../sql/relation.js';
import type { Row } from '../../table/schema.js';
import { sameValue } from '../../table/types/values.js';
import { ascending, compileLists, privateFields, reversed, type Pass } from '../slots/pass.js';
import { mapperOver } from '../slots/row-form.js';
import { functionsOf } from './functions.js';
import { advance, newPosition, type SweepPosition, type WindowFunction } from './sweep.js';

/** One pass if every call only looks behind its row. Otherwise a second goes over the rows in reverse. */
export function windowPasses(node: Window): Pass[] {
  const functions = functionsOf(node);
  const input = fieldsOf(node.input);
  const output = fieldsOf(node);
  if (!functions.some(({ backward }) => backward)) return [forwardPass(node, functions, output)];
  const newField = privateFields(output);
  const carried = functions.flatMap((each) => each.carried.map(newField));
  const rowNumber = newField('integer');
  const between = [...input, ...carried, rowNumber];
  return [forwardPass(node, functions, between), backwardPass(node, functions, between)];
}

/** Adds what the calls carry and then, if `output` has room for it, the row's number. */
function forwardPass(node: Window, functions: readonly WindowFunction[], output: Field[]): Pass {
  const input = fieldsOf(node.input);
  return {
    input,
    order: [...node.partition.map(ascending), ...node.order],
    output,
    endSlots: 0,
    start(budget) {
      const positionOf = positionFinder(node, input);
      const argsOf = compileLists(
        input,
        functions.map(({ args }) => args),
      );
      let steps: ReturnType<WindowFunction['forward']>[] | undefined;
      // Starting checks the frames' offsets, so it is done where errors are expected.
      const started = (): NonNullable<typeof steps> =>
        (steps ??= functions.map((each) => each.forward(budget)));
      let rowNumber = 0;
      return {
        add(row) {
          const [position, args] = [positionOf(row), argsOf(row)];
          const result = row.slice();
          started().forEach((step, index) => result.push(...step(position, args[index])));
          if (result.length < output.length) result.push(rowNumber++);
          return result;
        },
        end() {
          started();
          return [];
        },
      };
    },
  };
}

function backwardPass(node: Window, functions: readonly WindowFunction[], input: Field[]): Pass {
  const width = fieldsOf(node.input).length;
  return {
    input,
    order: [reversed(ascending(column('integer', input[input.length - 1].id)))],
    output: fieldsOf(node),
    endSlots: 0,
    start(budget) {
      const positionOf = positionFinder(node, input);
      const argsOf = compileLists(
        input,
        functions.map(({ args }) => args),
      );
      let steps: (ReturnType<NonNullable<WindowFunction['backward']>> | undefined)[] | undefined;
      return {
        add(row) {
          steps ??= functions.map((each) => each.backward?.(budget));
          const [position, args] = [positionOf(row), argsOf(row)];
          const result = row.slice(0, width);
          let at = width;
          steps.forEach((step, index) => {
            const carried = row.slice(at, at + functions[index].carried.length);
            at += carried.length;
            result.push(step ? step(position, args[index], carried) : carried[0]);
          });
          return result;
        },
        end: () => [],
      };
    },
  };
}

/** Follows a sweep, in either direction, by comparing each row's keys with the last one's. */
function positionFinder(
  { partition, order }: Window,
  fields: readonly Field[],
): (row: Row) => SweepPosition {
  const keysOf = mapperOver(fields, [...partition, ...order.map(({ value }) => value)]);
  const position = newPosition();
  let previous: Row | undefined;
  return (row) => {
    const keys = keysOf(row);
    const differs = previous?.findIndex((value, index) => !sameValue(value, keys[index])) ?? -1;
    advance(position, !previous || (differs >= 0 && differs < partition.length), differs >= 0);
    position.orderValue = keys[partition.length] ?? null;
    previous = keys;
    return position;
  };
}
