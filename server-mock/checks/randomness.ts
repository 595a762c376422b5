// Whether runs that use different objects may owe that to chance. No statistic can say so from one
// run each, but the manner of the requests can: a client hides which item it wants only by moving
// items about, so it writes back what it reads, and more than the one item. An application that
// reads, writes or updates a row under the row's own name shows none of the patterns below.
// docs/trace-checks.md lists them.
import { FRESH_TOKEN, splitName, tokensOf } from './addresses.js';
import { isOwnName } from './own-names.js';
import type { ObjectPool, Use } from './pools.js';

/** This many random picks in each of two runs fall into separate ranges with a chance below 1e-8. */
const MANY_PICKS = 16;
/** A pick among mirrors comes back to each of them at least this often, on average. */
const REUSE = 3;
const ARITIES = [2, 4, 8, 10, 16];

export interface RunFacts {
  /** The workload of each run. */
  labels: readonly string[];
  usesPerDraw: number;
}

const isRead = ({ method }: Use): boolean => method === 'GET' || method === 'HEAD';
const isWrite = ({ method }: Use): boolean => method === 'PUT';
const baseNamesOf = (uses: Use[]): Set<string> => new Set(uses.map(({ baseName }) => baseName));
const sorted = (texts: Iterable<string>): string => [...texts].sort().join('\n');
const allEqual = (texts: string[]): boolean => texts.every((text) => text === texts[0]);

/** Whether every run makes the same requests to the pool, in whatever order. */
export function isUniform({ runs }: ObjectPool): boolean {
  return allEqual(runs.map((uses) => sorted(uses.map(({ signature }) => signature))));
}

export function isWritten({ runs }: ObjectPool): boolean {
  return runs.some((uses) => uses.some(isWrite));
}

export function mayBeRandom(pool: ObjectPool, facts: RunFacts): boolean {
  const { runs } = pool;
  if (!shareFolders(runs)) return false;
  if (runs.flat().every(({ name }) => isOwnName(name))) return true;
  if (!isWritten(pool)) return picksAmongMirrors(runs, facts);
  return (
    variesByItself(runs, facts.labels) ||
    runs.every(usesScratch) ||
    runs.every(movesWhatItReads) ||
    rewritesPaths(runs) ||
    picksManyTimes(runs) ||
    advancesCounter(runs)
  );
}

/** Nothing chooses at random between two tables or two ORAMs: folders with an id and several objects. */
function shareFolders(runs: Use[][]): boolean {
  const idsOf = (uses: Use[]): string => {
    const sizes = new Map<string, number>();
    for (const name of new Set(uses.map((use) => use.name))) {
      for (const { token } of tokensOf(splitName(name).folder)) {
        sizes.set(token, (sizes.get(token) ?? 0) + 1);
      }
    }
    return sorted([...sizes].filter(([, size]) => size > 1).map(([token]) => token));
  };
  // Whether a run meets one such folder twice can itself be chance, if there are many of them.
  const ids = runs.map(idsOf);
  return allEqual(ids) || ids.includes('');
}

/** Every workload reads the same few objects again and again; or does so in declared bursts. */
function picksAmongMirrors(runs: Use[][], { labels, usesPerDraw }: RunFacts): boolean {
  const addressesOf = (uses: Use[]): Set<string> => new Set(uses.map((use) => use.signature));
  if (usesPerDraw > 1) {
    if (runs.every((uses) => uses.length >= usesPerDraw * addressesOf(uses).size)) return true;
  }
  const { size } = addressesOf(runs.flat());
  return (
    runs.every((uses) => uses.length >= REUSE * size) &&
    labels.every(
      (label) => addressesOf(runs.filter((_, run) => labels[run] === label).flat()).size === size,
    )
  );
}

/** Two runs of one workload already use different objects. */
function variesByItself(runs: Use[][], labels: readonly string[]): boolean {
  const shapes = runs.map((uses) =>
    sorted(uses.map(({ method, baseName }) => `${method} ${baseName}`)),
  );
  return shapes.some((shape, run) => shape !== shapes[labels.indexOf(labels[run])]);
}

/** The writes that follow the first read, which leaves out a set-up at the start of the trace. */
function writesAfterReading(uses: Use[]): Use[] {
  const first = uses.findIndex(isRead);
  return first < 0 ? [] : uses.slice(first).filter(isWrite);
}

/** The run makes the objects itself, in a folder of its own, and goes on to rewrite several. */
function usesScratch(uses: Use[]): boolean {
  return (
    uses.every(({ name, created }) => created && splitName(name).folder.search(FRESH_TOKEN) >= 0) &&
    writesAfterReading(uses).length > 1
  );
}

/** What was read is written under as many new names: several objects, or one that is then deleted. */
function movesWhatItReads(uses: Use[]): boolean {
  const read = new Set<string>();
  let moved = 0;
  let deleted = false;
  for (const use of uses) {
    if (isRead(use)) read.add(use.baseName);
    else if (isWrite(use) && use.created && read.size > 0 && !read.has(use.baseName)) moved++;
    else if (use.method === 'DELETE' && read.has(use.baseName)) deleted = true;
  }
  return moved >= Math.min(read.size, MANY_PICKS) && (read.size > 1 || deleted);
}

/** Every object that is read is written back, and they share a root or are numbered as a tree is. */
function rewritesPaths(runs: Use[][]): boolean {
  const writesBack = (uses: Use[]): boolean => {
    const pending = new Set<string>();
    for (const use of uses) {
      if (isRead(use)) pending.add(use.baseName);
      else if (isWrite(use)) pending.delete(use.baseName);
    }
    return pending.size === 0;
  };
  if (!runs.every(writesBack)) return false;
  const paths = runs.map((uses) => baseNamesOf(writesAfterReading(uses)));
  const hasRoot = [...paths[0]].some((baseName) => paths.every((path) => path.has(baseName)));
  return (hasRoot && paths.every(({ size }) => size >= 3)) || areTrees(paths);
}

/** The last number in a name, and the name with a gap in its place. */
function lastNumber(name: string): { digits: string; value: number; stem: string } | undefined {
  const match = /^(.*?)(\d+)(\D*)$/s.exec(name.replace(FRESH_TOKEN, '*'));
  return match
    ? { digits: match[2], value: +match[2], stem: `${match[1]}#${match[3]}` }
    : undefined;
}

/** A client that keeps the root to itself still reads each node together with its parent or child. */
function areTrees(paths: Set<string>[]): boolean {
  const numbered = paths.map((path) => [...path].map(lastNumber));
  if (!numbered.every((nodes) => nodes.every((node) => node !== undefined))) return false;
  const trees = numbered;
  if (!allEqual(trees.map((nodes) => sorted(new Set(nodes.map(({ stem }) => stem)))))) return false;

  const isTree = (nodes: { value: number }[], parentOf: (value: number) => number): boolean => {
    const tally = (values: number[]): Map<number, number> =>
      values.reduce(
        (counts, n) => counts.set(n, (counts.get(n) ?? 0) + 1),
        new Map<number, number>(),
      );
    const values = nodes.map(({ value }) => value);
    const [present, parents] = [tally(values), tally(values.map(parentOf))];
    return (
      values.length > 1 &&
      values.every((value) => {
        // Node 0 of one level is the parent of node 0 of the next, but not of itself.
        const itself = Number(parentOf(value) === value);
        return (present.get(parentOf(value)) ?? 0) > itself || (parents.get(value) ?? 0) > itself;
      })
    );
  };
  // Between two numbers alone, a wide tree would find a relation too easily.
  const arities = trees.every((nodes) => nodes.length > 2) ? ARITIES : [2];
  return arities.some((arity) =>
    [0, 1].some((first) =>
      trees.every((nodes) => isTree(nodes, (value) => Math.floor((value - first) / arity))),
    ),
  );
}

/** Many reads of objects that the run also writes, spread over the same range in every run. */
function picksManyTimes(runs: Use[][]): boolean {
  const shortest = Math.min(...runs.map((uses) => uses.length));
  const agreeAt = (position: number): boolean =>
    allEqual(runs.map((uses) => uses.at(position)!.signature));
  // What all runs begin and end with, such as a set-up or a scan, is no pick.
  let [head, tail] = [0, 0];
  while (head < shortest && agreeAt(head)) head++;
  while (head + tail < shortest && agreeAt(-1 - tail)) tail++;

  const ranges = runs.map((uses) => {
    const written = baseNamesOf(uses.filter(isWrite));
    const picks = uses
      .slice(head, uses.length - tail)
      .filter((use) => isRead(use) && written.has(use.baseName))
      .map(({ baseName }) => baseName.replace(/\d+/g, (digits) => digits.padStart(20, '0')))
      .sort();
    return { picks: picks.length, low: picks[0], high: picks.at(-1)! };
  });
  const [first] = ranges;
  return ranges.every(
    ({ picks, low, high }) => picks >= MANY_PICKS && low <= first.high && high >= first.low,
  );
}

/** The runs do the same at different points of a numbered log, and each adds to its end. */
function advancesCounter(runs: Use[][]): boolean {
  const logs = runs.map((uses) => {
    const entries = uses.flatMap((use) => {
      const number = lastNumber(use.name);
      return number ? [{ ...use, ...number }] : [];
    });
    const values = entries.map(({ value }) => value).sort((a, b) => a - b);
    return { entries, whole: entries.length === uses.length, low: values[0], high: values.at(-1)! };
  });
  const shapes = logs.map(({ entries, low }) =>
    sorted(entries.map(({ method, stem, value }) => `${method} ${stem} ${value - low}`)),
  );
  const appends = logs.every(
    ({ entries, whole, high }) =>
      whole && entries.every(({ value, created }) => value < high || created),
  );
  const followsOn = logs.every(({ entries }) => entries.some(({ created }) => !created));
  // Writes alone look like inserts of rows, unless padded numbers go on where the last run stopped.
  const continues = logs.every(
    ({ entries, low }, run) =>
      entries[0]?.digits.startsWith('00') && (run === 0 || low === logs[run - 1].high + 1),
  );
  return allEqual(shapes) && appends && (followsOn || continues);
}
