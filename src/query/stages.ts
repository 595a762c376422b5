/**
 * Takes a statement apart. Its stages keep all that is secret, and have one node for each node of
 * its outline. `outlineOf` is the only way from a statement to the planner.
 */
import { aggregatePasses } from '../operators/aggregate/passes.js';
import type { Pass } from '../operators/slots/pass.js';
import { sortPass } from '../operators/order-by/pass.js';
import { windowPasses } from '../operators/window/passes.js';
import { isSimple, LEAST_SORTS } from '../plan/outline.js';
import type { Outline, OutlineNode, PassesOutline } from '../plan/outline.js';
import { fieldsOf, scansOf } from '../sql/relation.js';
import type { Aggregation, Expand, Filter, Join, Project, Relation } from '../sql/relation.js';
import type { Scan, Sort, Union, Window } from '../sql/relation.js';
import { mapInputs } from '../sql/traverse.js';

/** What is done to each row alone. It leaves no mark in the outline. */
export type RowOperation = Omit<Filter, 'input'> | Omit<Project, 'input'>;

export interface PassOperation {
  kind: 'pass';
  node: Aggregation | Window | Sort;
  pass: Pass;
  isSorted: boolean;
}

export type Operation = RowOperation | PassOperation;

/** `relation` is the whole stage: `node`, and then the filters and projections in `after`. */
interface StageOf<Kind, Node> {
  kind: Kind;
  relation: Relation;
  node: Node;
  after: RowOperation[];
}

export type JoinStage = StageOf<'join', Join> & { held: Stage; streamed: Stage };
export type PassesStage = StageOf<'passes', Relation> & {
  input: Stage;
  operations: Operation[];
  oneRow: boolean;
};

export type Stage =
  | StageOf<'scan', Scan>
  | StageOf<'computed', Relation>
  | JoinStage
  | PassesStage
  | (StageOf<'union', Union> & { inputs: Stage[] })
  | (StageOf<'expand', Expand> & { input: Stage });

/** The top stage is always one of passes, even if it has none. */
export function stagesOf(relation: Relation): PassesStage {
  const top = stageOf(withScalarsHeld(relation));
  if (top.kind === 'passes') return top;
  const whole = { relation: top.relation, node: top.relation, after: [] };
  return { kind: 'passes', ...whole, input: top, operations: [], oneRow: isOneRow(top) };
}

/**
 * Holds the right side of each scalar subquery and lateral join. A selected row passes its joins twice,
 * in the scan and after it. Were the outer rows held, each would seem to meet its one value twice.
 */
function withScalarsHeld(relation: Relation): Relation {
  const mapped = mapInputs(relation, withScalarsHeld);
  const holdsRight = mapped.kind === 'join' && (mapped.type === 'single' || mapped.lateral);
  return holdsRight ? { ...mapped, held: 'right' } : mapped;
}

function stageOf(relation: Relation): Stage {
  const [node, after] = belowRowOperations(relation);
  const parts = { relation, after };
  switch (node.kind) {
    case 'scan':
      return { kind: 'scan', ...parts, node };
    case 'join': {
      const [held, streamed] =
        node.held === 'left' ? [node.left, node.right] : [node.right, node.left];
      const heldStage = node.lateral ? computed(held) : stageOf(held);
      return { kind: 'join', ...parts, node, held: heldStage, streamed: stageOf(streamed) };
    }
    case 'union':
      return { kind: 'union', ...parts, node, inputs: node.inputs.map(stageOf) };
    case 'expand':
      return { kind: 'expand', ...parts, node, input: stageOf(node.input) };
    case 'aggregate':
    case 'window':
    case 'sort':
      return { kind: 'passes', ...parts, node, ...passesUpTo(node) };
    default:
      return computed(relation);
  }
}

function computed(relation: Relation): Stage {
  return { kind: 'computed', relation, node: relation, after: [] };
}

function belowRowOperations(relation: Relation): [Relation, RowOperation[]] {
  const operations: RowOperation[] = [];
  let node = relation;
  for (; node.kind === 'filter' || node.kind === 'project'; node = node.input)
    operations.push(node);
  return [node, operations.reverse()];
}

function passesUpTo(
  node: PassOperation['node'],
): Pick<PassesStage, 'input' | 'operations' | 'oneRow'> {
  const below = stageOf(node.input);
  const input = below.kind === 'passes' ? below.input : below;
  const operations = below.kind === 'passes' ? [...below.operations, ...below.after] : [];
  const takesOneRow = isOneRow(below);
  const add = (pass: Pass): void => {
    operations.push({ kind: 'pass', node, pass, isSorted: pass.order.length > 0 && !takesOneRow });
  };
  if (node.kind === 'sort') add(sortPass(node));
  else if (node.kind === 'window') windowPasses(node).forEach(add);
  else {
    const { passes, outputs } = aggregatePasses(node);
    passes.forEach(add);
    operations.push({ kind: 'project', outputs });
  }
  const isTotal = node.kind === 'aggregate' && node.keys.length === 0;
  return { input, operations, oneRow: takesOneRow || isTotal };
}

/** An aggregate with no GROUP BY, or a query with no FROM. */
function isOneRow(stage: Stage): boolean {
  if (stage.kind !== 'computed') return stage.kind === 'passes' && stage.oneRow;
  const [node] = belowRowOperations(stage.relation);
  return node.kind === 'values' && node.rows.length === 1 && fieldsOf(node).length === 0;
}

export function passesIn({ operations }: PassesStage): PassOperation[] {
  return operations.filter((operation) => operation.kind === 'pass');
}

function sortsAmong(passes: readonly PassOperation[]): number {
  return passes.filter(({ isSorted }) => isSorted).length;
}

/** How many of its input's rows can matter: OFFSET + LIMIT, where nothing comes before those. */
export function rowsWanted({ operations: [first] }: PassesStage): number {
  if (first?.kind !== 'pass' || first.node.kind !== 'sort' || first.pass.order.length > 0)
    return Infinity;
  return first.node.limit === 0 ? 0 : first.node.offset + first.node.limit;
}

/** The stage whose rows are streamed through this one and the joins beneath it, `joins` in all. */
export function streamedBelow(stage: Stage, joins: number): Stage {
  return joins === 0 ? stage : streamedBelow((stage as JoinStage).streamed, joins - 1);
}

/** `numberOf` gives a table's place among the public facts. */
export function outlineOf(
  relation: Relation,
  stages: PassesStage,
  numberOf: (table: string) => number,
): Outline {
  const scansIn = (part: Relation): number[] => scansOf(part).map(({ table }) => numberOf(table));

  function outlineOfPasses(stage: PassesStage): PassesOutline {
    const passes = passesIn(stage);
    const window = passes.findIndex(({ node }) => node.kind === 'window');
    return {
      kind: 'passes',
      input: outline(stage.input),
      sorts: sortsAmong(passes),
      endRows: Math.max(1, ...passes.map(({ pass }) => pass.endSlots)),
      hasWindow: window >= 0,
      sortsBeforeWindow: sortsAmong(passes.slice(0, Math.max(0, window))),
      oneRow: stage.oneRow,
    };
  }

  function outline(stage: Stage): OutlineNode {
    switch (stage.kind) {
      case 'scan':
        return { kind: 'scan', table: numberOf(stage.node.table) };
      case 'computed':
        return { kind: 'computed', scans: scansIn(stage.relation), oneRow: isOneRow(stage) };
      case 'join': {
        const lateral = stage.node.lateral === true;
        return {
          kind: 'join',
          held: outline(stage.held),
          streamed: outline(stage.streamed),
          lateral,
        };
      }
      case 'passes':
        return outlineOfPasses(stage);
      case 'union':
        return { kind: 'union', inputs: stage.inputs.map(outline) };
      case 'expand':
        return { kind: 'expand', input: outline(stage.input), copies: stage.node.variants.length };
    }
  }

  const root = outlineOfPasses(stages);
  const scans = scansIn(relation);
  if (!isSimple(root)) return { scans, root };
  return { scans, root: { ...root, sorts: root.sorts > 0 ? LEAST_SORTS : 0, oneRow: false } };
}
