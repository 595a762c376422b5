/**
 * How many pieces a segment must have room for.
 *
 * `total` pieces lie in `runs` runs, at most `perRun` in each, and the segment's partition has
 * `drawn` of the runs, at random. For every convex function of the load, the worst placement packs the pieces
 * into whole runs (majorisation), and then the load in runs is a hypergeometric H. So for any c,
 * P(load > a) ≤ E[(H − c)⁺] / (a − c), by Markov's inequality. We take the best c.
 */
export function segmentCapacity(
  population: { total: number; runs: number; perRun: number },
  drawn: number,
  overflowProbability: number,
): number {
  const { total, runs, perRun } = population;
  if (drawn === 0 || perRun === 0) return 0;
  const marked = Math.min(runs, Math.ceil(total / perRun));
  const { mode, above } = upperHalf(runs, marked, drawn);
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
 * The capacity that each partition needs, where pieces that find it full wait for the next one in a
 * backlog of `backlog` capacities. The backlog overflows only if some `m` consecutive partitions bring
 * more than `m + backlog` capacities. `load(m, chance)` is a number of pieces that `m` given partitions
 * exceed with at most that chance.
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
    // If any `m` partitions fit in `m` capacities, longer stretches need no check: each splits into
    // stretches of `m`, which add nothing to the backlog, and one shorter, which has been checked.
    if (most <= m * room || m === longest) return Math.max(room, Math.ceil(most / m));
  }
}

/** Looking at longer stretches of partitions would slow the planner, and save little room. */
const STRETCH_PER_BACKLOG = 8;

/** Far too small to matter beside any failure target. */
const NEGLIGIBLE = 1e-45;

/** P(H = mode + i) for each i. `rise(h)` is P(H = h + 1) / P(H = h). */
function upperHalf(runs: number, marked: number, drawn: number): { mode: number; above: number[] } {
  const mode = Math.floor(((drawn + 1) * (marked + 1)) / (runs + 2));
  const rise = (h: number): number =>
    ((marked - h) * (drawn - h)) / ((h + 1) * (runs - marked - drawn + h + 1));
  const above: number[] = [];
  let sum = 0;
  for (let h = mode, mass = 1; mass > NEGLIGIBLE; mass *= rise(h++)) {
    above.push(mass);
    sum += mass;
  }
  const least = Math.max(0, drawn + marked - runs);
  for (let h = mode - 1, mass = 1; h >= least && mass > NEGLIGIBLE; h--) {
    mass /= rise(h);
    sum += mass;
  }
  return { mode, above: above.map((mass) => mass / sum) };
}
