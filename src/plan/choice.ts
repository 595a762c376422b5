/**
 * How `auto` chooses a plan. All simple statements on the same tables get the same plan, whether or
 * not they sort, so the choice says nothing of them. For the others it follows from the outline.
 */
import { InputError } from '../errors.js';
import { ROUND_TRIP_BYTES, weight } from '../store/traffic.js';
import { worstTotal } from '../table/shape.js';
import type { PlanName, PublicFacts, RemotePlan } from './facts.js';
import { isSimple, LEAST_SORTS } from './outline.js';
import { isSureToFit, scheduleIfPossible, type QuerySchedule } from './planner.js';
import { queryRoundTrips } from './round-trips.js';
import { allSteps } from './steps.js';

/** `padded` suits sorts. It is not chosen if it costs a statement with no sort over this many times more. */
const MOST_UNSORTED_LOSS = 1.5;

/** `classic` writes and reads its IBLT, and then an ORAM of it, so it moves the rows this often at least. */
const LEAST_CLASSIC_MOVES = 6;

/** `memory` if there is no bound or the rows are sure to fit, and otherwise the cheapest remote plan. */
export function choosePlan(facts: PublicFacts): PlanName {
  return facts.maxRows === undefined || isSureToFit(facts) ? 'memory' : cheapestRemotePlan(facts);
}

export function cheapestRemotePlan(given: PublicFacts): RemotePlan {
  const { outline } = given;
  const withSorts = (sorts: number): PublicFacts =>
    isSimple(outline.root)
      ? { ...given, outline: { ...outline, root: { ...outline.root, sorts } } }
      : given;
  const [plain, sorted] = [withSorts(0), withSorts(LEAST_SORTS)];
  const segmented = scheduleIfPossible(plain, 'segmented');
  // A large `classic` takes seconds to plan, so it is left out where it cannot win.
  const classic = mayLoseToClassic(segmented, given) ? costOf(plain, 'classic') : Infinity;
  const withIblt = Math.min(classic, cost(plain, segmented));
  const iblt = classic < Infinity && withIblt === classic ? 'classic' : 'segmented';

  const padded = costOf(plain, 'padded');
  if (plain === sorted) return padded < withIblt ? 'padded' : iblt;
  // One choice serves the statements that sort and those that do not, so it adds up both costs.
  if (padded > MOST_UNSORTED_LOSS * withIblt) return iblt;
  return padded + costOf(sorted, 'padded') < withIblt + costOf(sorted, iblt) ? 'padded' : iblt;
}

/** Whether the IBLTs of a `segmented` schedule move more bytes than `classic` must at the least. */
function mayLoseToClassic(schedule: QuerySchedule | InputError, { tables }: PublicFacts): boolean {
  if (schedule instanceof InputError || !('root' in schedule.reading)) return true;
  let gain = 0;
  for (const step of allSteps(schedule.reading.root)) {
    if (step.kind !== 'select') continue;
    const rowBytes = worstTotal(tables[step.table].shape, schedule.bound!, (width) => width);
    gain += 2 * step.selection.scratchBytes - LEAST_CLASSIC_MOVES * rowBytes;
  }
  return gain > 0;
}

function costOf(facts: PublicFacts, plan: PlanName): number {
  return cost(facts, scheduleIfPossible(facts, plan));
}

/** The bytes moved, plus a fixed number of bytes for each request and each round trip. */
function cost(facts: PublicFacts, schedule: QuerySchedule | InputError): number {
  if (schedule instanceof InputError) return Infinity;
  return weight(schedule.traffic) + ROUND_TRIP_BYTES * queryRoundTrips(facts, schedule);
}
