/** A query's steps as a tree, in words. Inputs are listed in the order in which they are read. */
import type { QuerySchedule } from '../../plan/planner.js';
import { timesWritten, type SortSchedule } from '../../plan/sort.js';
import { inputSteps, sortsOf, wholeScansOf, type Step, type TableScan } from '../../plan/steps.js';
import { inputsOf, type Relation } from '../../sql/relation.js';
import { counted, formatBytes } from '../../units.js';

/** One step of a query, and the steps that give it its rows. */
export interface ExplainedStep {
  description: string;
  inputs: ExplainedStep[];
}

const step = (description: string, inputs: ExplainedStep[] = []): ExplainedStep => ({
  description,
  inputs,
});

/** `names` are those of the facts' tables. */
export function explainSteps(
  { reading, save }: QuerySchedule,
  relation: Relation,
  names: string[],
): ExplainedStep {
  let top: ExplainedStep;
  if ('root' in reading) {
    top = remoteStep(reading.root, names);
    if (reading.rescan) {
      const again = step(
        'run it all in memory, in case the bound was exceeded on the way',
        scanned(reading.rescan.scans, names),
      );
      top = step('take the answer that is whole', [top, again]);
    }
  } else top = inMemory(relation, reading.plan === 'index' ? 'look up' : 'scan');
  return save ? step(`save ${counted(save.compaction.keep, 'slot')}`, [top]) : top;
}

const JOINS = {
  inner: 'join',
  left: 'left join',
  full: 'full join',
  single: 'scalar subquery',
  semi: 'semi-join',
  anti: 'anti-join',
  mark: 'subquery as a value',
};

function inMemory(node: Relation, reading: string): ExplainedStep {
  const inputs = inputsOf(node).map((input) => inMemory(input, reading));
  if (node.kind === 'project') return inputs[0];
  return step(node.kind === 'scan' ? `${reading} ${node.table}` : operatorName(node), inputs);
}

function operatorName(node: Relation): string {
  switch (node.kind) {
    case 'join':
      return `${node.lateral ? 'lateral ' : ''}${JOINS[node.type]}, holding the first input`;
    case 'aggregate':
      return node.keys.length > 0 ? 'group' : 'total';
    case 'sort': {
      const parts = [node.distinct && 'distinct', node.keys.length > 0 && 'order'];
      const limits = node.limit < Infinity || node.offset > 0 || !parts.some(Boolean);
      return [...parts, limits && 'limit'].filter(Boolean).join(', ');
    }
    case 'expand':
      return `copy for ${counted(node.variants.length, 'grouping set')}`;
    case 'working':
      return 'rows of the round before';
    default:
      return node.kind;
  }
}

function scanned(scans: readonly TableScan[], names: string[]): ExplainedStep[] {
  return scans.map(({ table }) => step(`scan ${names[table]}`));
}

function remoteStep(node: Step, names: string[]): ExplainedStep {
  const held = scanned(wholeScansOf(node), names);
  let inputs = inputSteps(node).map((input) => remoteStep(input, names));
  const sorted = (below: ExplainedStep[], sort: SortSchedule): ExplainedStep[] => [
    step(sortName(sort), below),
  ];
  switch (node.kind) {
    case 'compute':
      return step(`compute in ${formatBytes(node.bytes)} of memory`, held);
    case 'union':
      return step('union', inputs);
    case 'expand':
      return step(`copy for ${counted(node.copies, 'grouping set')}`, inputs);
    case 'passes':
      return node.sorts.reduce(sorted, inputs)[0];
    case 'sortJoin': {
      const keys = 'queue' in node.pairing ? 'one sort' : 'four sorts, for any keys';
      return step(`join through ${keys}`, sortsOf(node).reduce(sorted, inputs));
    }
    default:
      if (node.kind === 'select') {
        const { plan, slots } = node.selection;
        inputs = [
          step(`select from ${names[node.table]} into ${counted(slots, 'slot')} (${plan})`),
        ];
      }
      if (node.held.joins === 0) return inputs[0];
      return step(`join with ${counted(node.held.joins, 'input')} held in memory`, [
        step('hold', held),
        ...sortsOf(node).reduce(sorted, inputs),
      ]);
  }
}

function sortName(sort: SortSchedule): string {
  const where = sort.merge ? `written ${timesWritten(sort)} times` : 'in memory';
  return `sort ${counted(sort.keep, 'slot')} of ${formatBytes(sort.slotBytes)}, ${where}`;
}

/** One line for each step, indented beneath the step that takes its rows. */
export function stepLines({ description, inputs }: ExplainedStep): string[] {
  return [description, ...inputs.flatMap(stepLines).map((line) => `  ${line}`)];
}
