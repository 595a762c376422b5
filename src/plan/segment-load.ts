/**
 * How many pieces a segment must have room for.
 *
 * `total` pieces lie in `runs` runs, at most `perRun` in each, and the segment is dealt `dealt` of
 * the runs at random. For every convex function of the load, the worst placement packs the pieces
 * into whole runs (majorisation), and then the load in runs is a hypergeometric H. So for any c,
 * P(load > a) ≤ E[(H − c)⁺] / (a − c), by Markov's inequality. We take the best c.
 */
export function segmentCapacity(
  population: { total: number; runs: number; perRun: number },
  dealt: number,
  overflowProbability: number,
): number {
  const { total, runs, perRun } = population;
  if (dealt === 0 || perRun === 0) return 0;
  const marked = Math.min(runs, Math.ceil(total / perRun));
  const { mode, above } = upperHalf(runs, marked, dealt);
  let best = Infinity;
  let tail = 0;
  let excess = 0;
  for (let i = above.length - 1; i >= 0; i--) {
    // Here `excess` is E[(H − c)⁺] for c = mode + i.
    best = Math.min(best, mode + i + excess / overflowProbability);
    tail += above[i];
    excess += tail;
  }
  return Math.min(total, Math.ceil(best * perRun));
}

/**
 * The room that each partition needs, if pieces that find none may wait for a later partition's, in a backlog
 * of `backlog` times that room. It overflows only if some `m` consecutive partitions bring more than
 * `m + backlog` rooms. `load(m, chance)` is what `m` given partitions exceed with at most that chance.
 */
export function roomPerPartition(
  load: (partitions: number, chance: number) => number,
  partitions: number,
  backlog: number,
  overflowProbability: number,
): number {
  const longest = Math.min(partitions, Math.max(1, STRETCH_PER_BACKLOG * backlog));
  const chance = overflowProbability / partitions / longest;
  for (let m = 1, room = 0; ; m++) {
    const most = load(m, chance);
    room = Math.max(room, Math.ceil(most / (m + backlog)));
    if (m === partitions) return room;
    // Once `m` partitions fit in their own rooms, a longer stretch is some of those and a shorter one.
    if (most <= m * room || m === longest) return Math.max(room, Math.ceil(most / m));
  }
}

/** Looking at longer stretches of partitions would slow the planner, and save little room. */
const STRETCH_PER_BACKLOG = 8;

/** Far too small to matter beside any failure target. */
const NEGLIGIBLE = 1e-45;

/** P(H = mode + i) for each i. */
function upperHalf(runs: number, marked: number, dealt: number): { mode: number; above: number[] } {
  const mode = Math.floor(((dealt + 1) * (marked + 1)) / (runs + 2));
  const rise = (h: number): number =>
    ((marked - h) * (dealt - h)) / ((h + 1) * (runs - marked - dealt + h + 1));
  const above: number[] = [];
  let sum = 0;
  for (let h = mode, mass = 1; mass > NEGLIGIBLE; mass *= rise(h++)) {
    above.push(mass);
    sum += mass;
  }
  const least = Math.max(0, dealt + marked - runs);
  for (let h = mode, mass = 1; h > least && mass > NEGLIGIBLE;) sum += mass /= rise(--h);
  return { mode, above: above.map((mass) => mass / sum) };
}
