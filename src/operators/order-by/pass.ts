/** DISTINCT, OFFSET and LIMIT over rows that come sorted. */
import { column, sameExpression } from '../../sql/typed.js';
import { fieldsOf, type Sort, type SortKey } from '../../sql/relation.js';
import type { Row } from '../../table/schema.js';
import { sameValues } from '../ordering.js';
import { ascending, type Pass } from '../slots/pass.js';
import { mapperOver } from '../slots/row-form.js';

/**
 * An order in which each partition lies together, and how many of its keys make the partition.
 * Where the node's keys begin with the partition, as they do for DISTINCT ON, it keeps their order.
 */
export function partitionedOrder({ keys, partition }: Sort): { order: SortKey[]; depth: number } {
  const ends = keys.findIndex((key) => !partition.some((part) => sameExpression(part, key.value)));
  const leading = ends < 0 ? keys : keys.slice(0, ends);
  const others = partition.filter(
    (part) => !leading.some((key) => sameExpression(part, key.value)),
  );
  return {
    order: [...leading, ...others.map(ascending), ...keys.slice(leading.length)],
    depth: leading.length + others.length,
  };
}

export function sortPass(node: Sort): Pass {
  const { distinct, offset, limit } = node;
  const fields = fieldsOf(node.input);
  const columns = distinct ? fields.map(({ id, type }) => ascending(column(type, id))) : [];
  return {
    input: fields,
    order: [...partitionedOrder(node).order, ...columns],
    output: fields,
    endSlots: 0,
    start() {
      const partitionOf = mapperOver(fields, node.partition);
      let partition: Row | undefined;
      let previous: Row | undefined;
      let count = 0;
      return {
        add(row) {
          if (previous && sameValues(previous, row)) return undefined;
          if (distinct) previous = row.slice();
          const own = partitionOf(row);
          if (partition && !sameValues(partition, own)) count = 0;
          partition = own;
          count++;
          return count > offset && count <= offset + limit ? row : undefined;
        },
        end: () => [],
      };
    },
  };
}
