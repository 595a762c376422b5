/** Words the failure of a query that had too little room, with the cheapest change that cures it. */
import { BoundError } from '../errors.js';
import { OverBudget } from '../operators/budget.js';
import { Shortfall } from '../operators/failures.js';
import { TooLarge, type Collector } from '../operators/memory/collector.js';
import { allRows, boundOf } from '../plan/bound.js';
import { cheapestRemotePlan } from '../plan/choice.js';
import type { PublicFacts } from '../plan/facts.js';
import { isSimple } from '../plan/outline.js';
import { isSureToFit } from '../plan/planner.js';
import { StepPlanner } from '../plan/step-planner.js';
import { inputsOf, type Relation } from '../sql/relation.js';
import { formatBytes, formatCount, roundedBound } from '../units.js';
import type { PlannedQuery } from './planned-query.js';
import { passesIn } from './stages.js';

/** A larger bound that covers a whole table is easier to read as `all`. */
const LARGEST_PLAIN_BOUND = 4096;

export function rangeTooLarge(found: number, bound: number): BoundError {
  return new BoundError(
    `the indexed range holds at least ${formatCount(found)} rows, more than the bound of ` +
      `${formatCount(bound)}: raise --max-rows, or count them with a scan`,
  );
}

export class Advisor {
  readonly #facts: PublicFacts;
  readonly #all: number;

  constructor(private readonly query: PlannedQuery) {
    this.#facts = query.facts;
    this.#all = allRows(query.facts);
  }

  /** For the `memory` and `index` plans. Any other error is given back as it is. */
  inMemory(error: unknown, collector: Collector): Error {
    if (!(error instanceof TooLarge)) return error as Error;
    if (error.exceeds === 'bound') return this.#overBound(error.count!);
    const { count } = error;
    const { select, schedule } = this.query;
    const room = `the ${formatBytes(schedule.budget)} of memory`;
    if (schedule.reading.plan === 'index' || hasRecursion(select.relation)) {
      return new BoundError(`the query outgrows ${room}: raise --memory`, { count });
    }
    // The other plans pass every selected row through the server, so that is the bound they need.
    const first = firstToCollect(select.relation);
    const seen = (first && collector.rowsInto(first)) ?? count;
    const selected = this.#hasOneBoundedStep() ? seen : undefined;
    const needed = selected ?? Math.max(this.#all, seen ?? 0, count ?? 0);
    const from =
      selected === undefined || selected === count ? '' : `, out of ${selected} selected,`;
    const cause =
      count !== undefined
        ? `the result has ${count} rows${from} and does not fit ${room}`
        : selected !== undefined
          ? `the query selects ${selected} rows, whose groups or distinct values outgrow ${room}`
          : `the rows that the query must hold outgrow ${room}`;
    const { flag, maxRows, suggestedBound } = this.#boundFor(needed);
    const plan = this.#planFor({ ...this.#facts, maxRows });
    return new BoundError(`${cause}: use ${flag}${plan}, or raise --memory`, {
      count: selected ?? count,
      suggestedBound,
    });
  }

  /** For the plans that pass rows through the server. */
  afterSteps(error: unknown): Error {
    if (error instanceof TooLarge && error.exceeds === 'bound')
      return this.#overBound(error.count!);
    if (error instanceof OverBudget || error instanceof TooLarge) return this.#overMemory();
    if (!(error instanceof Shortfall)) return error as Error;
    if (error.of === 'rows') return this.#tooManyRows(error.count);
    if (error.of === 'slot') {
      return new BoundError(
        `too many groups or rows are wider than the sort's ${error.count} bytes: ` +
          'select fewer aggregates or shorter values, or raise --memory',
      );
    }
    return new BoundError(
      `some sort keys are alike in their first ${formatBytes(error.count)}, which is all that fits ` +
        'in memory: order or group by shorter values, or raise --memory',
    );
  }

  /** The flag that is needed, if any, for a query with these facts to leave the `memory` plan. */
  #planFor(facts: PublicFacts): string {
    if (!isSureToFit(facts)) return this.query.isPlanNamed ? ' --plan auto' : '';
    // A commit is still to come, and the time that planning takes would show before it.
    if (facts.saves || facts.feedsWrite) return ' --plan segmented';
    return ` --plan ${cheapestRemotePlan(facts)}`;
  }

  #overBound(count: number): BoundError {
    const suggestedBound = roundedBound(count);
    const bound = Math.min(this.query.schedule.result.rows, this.query.schedule.bound!);
    const isAll =
      count <= this.#all && suggestedBound > this.#all && this.#facts.outline.scans.length > 1;
    return new BoundError(
      `the result has ${count} rows, more than its bound of ${bound}: use --max-rows ${isAll ? 'all' : suggestedBound}`,
      { count, suggestedBound },
    );
  }

  #overMemory(): BoundError {
    const { outline } = this.#facts;
    // What is held in a larger tree was sure to fit only within the bound.
    const mayBeBound = !isSimple(outline.root) && boundOf(this.#facts) < this.#all;
    return new BoundError(
      'what the query must hold, such as one side of a join or the values of a second DISTINCT ' +
        `aggregate, outgrows the memory left for it: ${mayBeBound ? 'use --max-rows all, or ' : ''}raise --memory`,
    );
  }

  #tooManyRows(count: number): BoundError {
    const bound = boundOf(this.#facts);
    if (count <= bound) {
      const { flag, suggestedBound } = this.#boundFor(Math.max(count, this.#all + 1));
      return new BoundError(
        `a join's keys repeat too often for a bound that is no more than its tables' ${this.#all} rows: use ${flag}`,
        { count, suggestedBound },
      );
    }
    const { flag, suggestedBound } = this.#boundFor(
      this.#hasOneBoundedStep() ? count : Math.max(count, this.#all),
    );
    const { reading } = this.query.schedule;
    const hadLittleMemory = 'rescan' in reading && !reading.rescan && this.#shrinks();
    const cheaper = hadLittleMemory ? 'leave out --max-rows if the result fits in memory, or ' : '';
    return new BoundError(
      `the query selects ${count} rows, more than its bound of ${bound}: ${cheaper}use ${flag}`,
      { count, suggestedBound },
    );
  }

  /** Whether the result may have far fewer rows than are selected. */
  #shrinks(): boolean {
    return passesIn(this.query.stages).some(
      ({ node }) => node.kind !== 'sort' || node.distinct || node.limit < Infinity,
    );
  }

  /** Whether the bound limits just one step, so that one count of rows says what bound is needed. */
  #hasOneBoundedStep(): boolean {
    const { root } = this.#facts.outline;
    if (root.input.kind === 'scan' || root.input.kind === 'computed') return true;
    if (!isSimple(root)) return false;
    const facts = { ...this.#facts, maxRows: 'all' as const };
    return new StepPlanner(facts, 'padded', this.query.schedule.budget).streamsOneTable();
  }

  /** Rounded up, so that it says little of the count; but not past `all`, where joins cost more. */
  #boundFor(count: number): { flag: string; maxRows: number | 'all'; suggestedBound: number } {
    const rounded = roundedBound(count);
    const joins = this.#facts.outline.scans.length > 1;
    const isAll =
      count <= this.#all && rounded >= this.#all && (joins || rounded > LARGEST_PLAIN_BOUND);
    const maxRows = isAll ? 'all' : rounded;
    const suggestedBound = isAll && joins ? this.#all : rounded;
    return { flag: `--max-rows ${maxRows}`, maxRows, suggestedBound };
  }
}

function hasRecursion(relation: Relation): boolean {
  return relation.kind === 'recursion' || inputsOf(relation).some(hasRecursion);
}

/** The lowest of the groupings, windows and sorts at the top of a tree. */
function firstToCollect(relation: Relation): Relation | undefined {
  let lowest: Relation | undefined;
  for (let node = relation; 'input' in node && node.kind !== 'expand'; node = node.input) {
    if (node.kind !== 'filter' && node.kind !== 'project') lowest = node;
  }
  return lowest;
}
