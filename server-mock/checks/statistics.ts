// Whether addresses are alike in distribution. Honest addresses depend on one another (a node is
// read and then written, a child follows its parent, a batch has no repeats), so nothing here adds
// up evidence across addresses. Each is tested alone, and a union bound, which holds under any
// dependence, pays for the number of tests. docs/trace-checks.md has the argument.
import { FRESH, type Address, type Request } from './addresses.js';

type View = (address: Address) => string | undefined;

const byPlace: View = ({ place }) => place;
const byObject: View = ({ object }) => object;
/** In a log that is out of order, the numbers of fresh tokens may be swapped. */
const byOldObject: View = ({ object }) => (object.includes(FRESH) ? undefined : object);
const POSITION_VIEWS = [byPlace, byObject];

export interface WorkloadRun {
  /** The workload's number, from 0. */
  workload: number;
  requests: Request[];
}

/** One address that a workload uses more than another does. */
export interface Imbalance {
  /** A bound on the probability that alike workloads show any imbalance as great as this. */
  chance: number;
  address: string;
  more: { workload: number; count: number };
  less: { workload: number; count: number };
  /** A request that shows it. */
  index: number;
}

/** How often each workload used an address, and where it first did. */
type Tallies = Map<string, { counts: number[]; firsts: number[] }>;

/** The log of a bound on the chance of `a` or more of `a + b` uses falling to the first side. */
type Tail = (a: number, b: number, runsA: number, runsB: number) => number;

/** Chernoff's bound for a binomial tail, which also holds for sums of hypergeometric draws. */
const chernoff: Tail = (a, b, runsA, runsB) => {
  const term = (count: number, runs: number): number =>
    count === 0 ? 0 : count * Math.log(((a + b) * runs) / (runsA + runsB) / count);
  return term(a, runsA) + term(b, runsB);
};

function logChoose(n: number, k: number): number {
  let sum = 0;
  for (let i = 0; i < Math.min(k, n - k); i++) sum += Math.log((n - i) / (i + 1));
  return sum;
}

/** Fisher's exact test, one-sided. */
const fisher: Tail = (a, b, runsA, runsB) => {
  let term = 1;
  let sum = 1;
  for (let moved = 0; moved < Math.min(runsA - a, b); moved++) {
    term *= ((runsA - a - moved) * (b - moved)) / ((a + moved + 1) * (runsB - b + moved + 1));
    sum += term;
  }
  const observed = logChoose(runsA, a) + logChoose(runsB, b) - logChoose(runsA + runsB, a + b);
  return observed + Math.log(sum);
};

/** The strongest imbalance of a family of tests, if there is any, and the size of the family. */
export interface FamilyResult {
  strongest?: Imbalance;
  tests: number;
}

/** Keeps the strongest imbalance of a family of tests, and counts the tests. */
class Family {
  readonly #runsOf: number[] = [];
  #tests = 0;
  #logTail = 0;
  #strongest: Omit<Imbalance, 'chance'> | undefined;

  constructor(
    private readonly runs: readonly WorkloadRun[],
    private readonly views: readonly View[],
    private readonly tail: Tail,
  ) {
    for (const { workload } of runs) this.#runsOf[workload] = (this.#runsOf[workload] ?? 0) + 1;
  }

  /** Tests each address by how often it is used in the requests from `start` up to `end`. */
  test(start: number, end: number): void {
    const runsOf = this.#runsOf;
    for (const view of this.views) {
      for (const [address, { counts, firsts }] of this.#tally(view, start, end)) {
        // Every ordered pair of workloads is paid for, though only the extremes are looked at.
        this.#tests += runsOf.length * (runsOf.length - 1);
        const rates = counts.map((count, workload) => count / runsOf[workload]);
        const [high, low] = [rates.indexOf(Math.max(...rates)), rates.indexOf(Math.min(...rates))];
        if (high === low) continue;
        const logTail = this.tail(counts[high], counts[low], runsOf[high], runsOf[low]);
        if (logTail >= this.#logTail) continue;
        this.#logTail = logTail;
        const [more, less] = [high, low].map((workload) => ({ workload, count: counts[workload] }));
        this.#strongest = { address, more, less, index: firsts[high] };
      }
    }
  }

  result(): FamilyResult {
    const chance = Math.min(1, this.#tests * Math.exp(this.#logTail));
    return { strongest: this.#strongest && { ...this.#strongest, chance }, tests: this.#tests };
  }

  #tally(view: View, start: number, end: number): Tallies {
    const tallies: Tallies = new Map();
    for (const { workload, requests } of this.runs) {
      for (let index = start; index < end; index++) {
        const { entry, addresses } = requests[index];
        for (const target of new Set(addresses.map(view))) {
          if (target === undefined) continue;
          const key = `${entry.method} ${target}`;
          const tally = tallies.get(key) ?? { counts: this.#runsOf.map(() => 0), firsts: [] };
          tallies.set(key, tally);
          if (tally.counts[workload]++ === 0) tally.firsts[workload] = index;
        }
      }
    }
    return tallies;
  }
}

/** The test of totals. It has power with one run a workload. All runs are of one length. */
export function testTotals(
  runs: readonly WorkloadRun[],
  usesPerDraw: number,
  ordered: boolean,
): FamilyResult {
  const views = [byPlace, ordered ? byObject : byOldObject];
  const family = new Family(runs, views, (...sample) => chernoff(...sample) / usesPerDraw);
  family.test(0, runs[0].requests.length);
  return family.result();
}

/** The test of positions. It assumes only that runs are independent, and needs many of them. */
export function testPositions(runs: readonly WorkloadRun[]): FamilyResult {
  const family = new Family(runs, POSITION_VIEWS, fisher);
  for (let index = 0; index < runs[0].requests.length; index++) family.test(index, index + 1);
  return family.result();
}

/**
 * The fewest uses of an address, by one workload and never by another, that the test of totals
 * finds at `rate`, whichever the two workloads are.
 */
export function usesToDetect(
  tests: number,
  rate: number,
  runsOf: readonly number[],
  usesPerDraw: number,
): number {
  const perUse = -chernoff(1, 0, Math.max(...runsOf), Math.min(...runsOf));
  return Math.ceil((usesPerDraw * Math.log(tests / rate)) / perUse);
}

/**
 * How many runs of each workload let the test of positions find a request whose address the
 * workload fixes, even if every other request has a new address in every run.
 */
export function runsToDetect(requests: number, workloads: number, rate: number): number {
  const testsPerRun = POSITION_VIEWS.length * requests * workloads * workloads * (workloads - 1);
  let runs = 2;
  while (Math.log(testsPerRun * runs) + fisher(runs, 0, runs, runs) > Math.log(rate)) runs++;
  return runs;
}
