/** The memory that a part of a statement takes at worst, if it keeps within the bound. */
import { storedBytes, type TableLayout } from '../table/layout.js';
import { widestRow, worstTotal } from '../table/shape.js';
import type { PublicFacts } from './facts.js';
import type { OutlineNode, PassesOutline } from './outline.js';

/** What a held row, or a row of a result in memory, costs beyond its bytes. */
const HELD_ROW_OVERHEAD = 64;
const RESULT_ROW_OVERHEAD = 192;
/** How much wider than its input a group may be: sixteen averages, or 22 other aggregates. */
export const GROUP_ALLOWANCE = 176;
/** The width that is allowed for a row of VALUES or of a series. */
const COMPUTED_ROW_BYTES = 128;
/** Their size is secret, so they get this share of the budget whatever it is. */
const COMPUTED_SHARE = 1 / 32;

/** What tells a row's grouping set, its place in a spread, or which sides a joined row has. */
export const ROW_TAG_BYTES = 12;

interface Footprint {
  rows: number;
  widest: number;
  /** Of all its rows. */
  bytes: number;
  /** What its own joins and sorts hold meanwhile. */
  holding: number;
}

/** The most that a whole table takes while a join holds it. */
export function heldTableBytes(table: TableLayout): number {
  return storedBytes(table) + HELD_ROW_OVERHEAD * table.shape.rows;
}

export class Footprints {
  /** With `multiplies`, a join may give a row for every pair. Otherwise no more than it takes. */
  constructor(
    private readonly facts: PublicFacts,
    private readonly bound: number,
    private readonly multiplies: boolean,
  ) {}

  /** To compute a node and hold it for a join. A table is counted whole, whatever the bound. */
  held(node: OutlineNode): number {
    if (node.kind === 'scan') return heldTableBytes(this.facts.tables[node.table]);
    const { rows, bytes, holding } = this.#of(node);
    return holding + bytes + HELD_ROW_OVERHEAD * rows;
  }

  /** To run a whole statement in memory. Sorting, or ordering and grouping both, takes no more. */
  statement({ input, sorts, oneRow }: PassesOutline): number {
    const { rows, bytes, holding } = this.#of(input);
    return oneRow && sorts === 0 ? holding : holding + bytes + RESULT_ROW_OVERHEAD * rows;
  }

  #of(node: OutlineNode): Footprint {
    switch (node.kind) {
      case 'scan': {
        const { shape } = this.facts.tables[node.table];
        const rows = Math.min(this.bound, shape.rows);
        const bytes = worstTotal(shape, rows, (width) => width);
        return { rows, widest: widestRow(shape), bytes, holding: 0 };
      }
      case 'computed': {
        const share = (COMPUTED_SHARE * this.facts.budget) / COMPUTED_ROW_BYTES;
        const many = this.multiplies ? this.bound : Math.min(this.bound, Math.floor(share));
        const rows = node.oneRow ? 1 : many;
        const holding = sum(node.scans.map((table) => this.held({ kind: 'scan', table })));
        return { rows, widest: COMPUTED_ROW_BYTES, bytes: rows * COMPUTED_ROW_BYTES, holding };
      }
      case 'join':
        return this.#joined(this.#of(node.streamed), this.#of(node.held), this.held(node.held));
      case 'passes':
        return afterPasses(this.#of(node.input), node);
      case 'union': {
        const inputs = node.inputs.map((input) => this.#of(input));
        return {
          rows: sum(inputs.map(({ rows }) => rows)),
          widest: Math.max(...inputs.map(({ widest }) => widest)),
          bytes: sum(inputs.map(({ bytes }) => bytes)),
          holding: Math.max(...inputs.map(({ holding }) => holding)),
        };
      }
      case 'expand': {
        const input = this.#of(node.input);
        return { ...input, rows: node.copies * input.rows, bytes: node.copies * input.bytes };
      }
    }
  }

  #joined(streamed: Footprint, held: Footprint, heldBytes: number): Footprint {
    const pairs = this.multiplies ? streamed.rows * held.rows : 0;
    const rows = Math.min(this.bound, Math.max(pairs, streamed.rows + held.rows));
    const widest = streamed.widest + held.widest;
    const bytes = streamed.bytes + streamed.rows * held.widest + (rows - streamed.rows) * widest;
    return { rows, widest, bytes, holding: streamed.holding + heldBytes };
  }
}

/** The room for a row of a node: its tables' widest side by side, and what its steps may add. */
export function widestOf(node: OutlineNode, facts: PublicFacts): number {
  const ofTable = (table: number): number => widestRow(facts.tables[table].shape);
  switch (node.kind) {
    case 'scan':
      return ofTable(node.table);
    case 'computed':
      return node.scans.reduce((sum, table) => sum + ofTable(table), COMPUTED_ROW_BYTES);
    case 'join':
      return widestOf(node.streamed, facts) + widestOf(node.held, facts);
    case 'passes':
      return (node.hasWindow ? 2 : 1) * widestOf(node.input, facts) + GROUP_ALLOWANCE;
    case 'union':
      return Math.max(...node.inputs.map((input) => widestOf(input, facts)));
    case 'expand':
      return widestOf(node.input, facts) + ROW_TAG_BYTES;
  }
}

function afterPasses(input: Footprint, { sorts, oneRow }: PassesOutline): Footprint {
  const sorting = sorts > 0 ? input.bytes + RESULT_ROW_OVERHEAD * input.rows : 0;
  const holding = input.holding + sorting;
  const widest = input.widest + GROUP_ALLOWANCE;
  return oneRow ? { rows: 1, widest, bytes: widest, holding } : { ...input, holding };
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
