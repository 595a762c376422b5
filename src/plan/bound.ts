/** What the user's bound comes to, given the sizes of the tables. */
import type { PublicFacts } from './facts.js';
import { inputsOfOutline, scansIn, type OutlineNode } from './outline.js';

/** What `all` allows for VALUES, a series or a recursion, whose sizes are secret. */
const COMPUTED_ROWS = 1024;

/** The bound that `all` stands for: the rows of every table, as often as it is scanned. */
export function allRows(facts: PublicFacts): number {
  const rowsIn = (node: OutlineNode): number => {
    if (node.kind !== 'scan' && node.kind !== 'computed') {
      return inputsOfOutline(node).reduce((sum, input) => sum + rowsIn(input), 0);
    }
    const computed = node.kind === 'computed' && !node.oneRow ? COMPUTED_ROWS : 0;
    return scansIn(node).reduce((sum, table) => sum + facts.tables[table].shape.rows, computed);
  };
  return Math.max(1, rowsIn(facts.outline.root));
}

/** The most rows that a node can give, even if every row of a join pairs with every other. */
export function mostRows(node: OutlineNode, facts: PublicFacts): number {
  const inputs = inputsOfOutline(node).map((input) => mostRows(input, facts));
  switch (node.kind) {
    case 'scan':
      return facts.tables[node.table].shape.rows;
    case 'computed':
      return node.oneRow ? 1 : Infinity;
    case 'join':
      return node.lateral ? Infinity : Math.max(inputs[0] + inputs[1], product(inputs));
    case 'passes':
      return node.oneRow ? 1 : Math.max(inputs[0], node.endRows);
    case 'union':
      return inputs.reduce((sum, rows) => sum + rows, 0);
    case 'expand':
      return inputs[0] * node.copies;
  }
}

function product([a, b]: number[]): number {
  return a === 0 || b === 0 ? 0 : a * b;
}

/** The most rows that a scan may select, or a join give. */
export function boundOf(facts: PublicFacts): number {
  const { maxRows, outline } = facts;
  const all = allRows(facts);
  if (typeof maxRows !== 'number') return all;
  const mostAnywhere = (node: OutlineNode): number =>
    Math.max(mostRows(node, facts), ...inputsOfOutline(node).map(mostAnywhere));
  return Math.min(maxRows, Math.max(all, mostAnywhere(outline.root)));
}

/**
 * Whether the bound lets joins give more rows than all the tables have. Only then does a schedule
 * pay for the sorts that spread any number of pairs evenly over their slots.
 */
export function multiplies(facts: PublicFacts): boolean {
  return boundOf(facts) > allRows(facts);
}
