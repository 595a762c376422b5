// Each check gives the verdict against the traces, or undefined if they pass it.
import { counted, formatCount } from '../../src/units.js';
import type { Request, Subject } from './addresses.js';
import { describeDifference, type Envelope } from './envelopes.js';
import type { ObjectPool, Use } from './pools.js';
import { isWritten } from './randomness.js';
import type { Imbalance } from './statistics.js';
import { describeRequest, printable } from './traces.js';
import type { TraceDifference, Verdict } from './verdict.js';

/** What must match between two requests, or undefined to leave this one out. */
export type Signature = (request: Request) => string | undefined;

/** All that must be equal even where addresses are random. */
export const skeleton: Signature = ({
  entry: { method, size, range, count, ifAbsent },
  addresses,
}) =>
  `${method} ${size} ${range?.length} ${ifAbsent} ${method === 'DELETE' ? count : addresses[0].kind}`;

/** The method, and the exact objects and offsets. */
export const fullAddress: Signature = ({ entry, addresses }) =>
  `${entry.method} ${addresses
    .map((address) => address.object)
    .sort()
    .join('\n')}`;

function failed(difference: TraceDifference, why: string): Verdict {
  const summary = printable(`Different at request ${formatCount(difference.index + 1)}: ${why}.`);
  return { indistinguishable: false, summary, difference };
}

function at(kind: TraceDifference['kind'], index: number, a: Subject, b: Subject): TraceDifference {
  return { kind, index, labels: [a.label, b.label], entries: [a.trace[index], b.trace[index]] };
}

interface Unpaired {
  index: number;
  /** The trace that was held against the first. */
  other: Subject;
  /** Whichever of the two has the request. */
  owner: Subject;
}

function earliestUnpaired(
  [first, ...others]: Subject[],
  signature: Signature,
  overlap: number,
): Unpaired | undefined {
  const expected = positionsBy(first, signature);
  let earliest: Unpaired | undefined;
  for (const other of others) {
    const actual = positionsBy(other, signature);
    for (const key of new Set([...expected.keys(), ...actual.keys()])) {
      const own = expected.get(key) ?? [];
      const index = firstUnpaired(own, actual.get(key) ?? [], overlap);
      if (index >= (earliest?.index ?? Infinity)) continue;
      earliest = { index, other, owner: own.includes(index) ? first : other };
    }
  }
  return earliest;
}

/** The earliest request that has no match in another trace, within `overlap` places. */
export function mismatch(
  subjects: Subject[],
  kind: TraceDifference['kind'],
  signature: Signature,
  overlap: number,
): Verdict | undefined {
  const found = earliestUnpaired(subjects, signature, overlap);
  if (found === undefined) return undefined;
  const [first] = subjects;
  const { index, other } = found;
  const [a, b] = [first, other].map(
    ({ label, trace }) => `"${label}" sent ${describeRequest(trace[index])}`,
  );
  const lengths = [first, other].map(({ trace }) => formatCount(trace.length));
  if (lengths[0] === lengths[1]) return failed(at(kind, index, first, other), `${a}, but ${b}`);
  const totals = `in all, ${lengths.join(' requests against ')}`;
  return failed(at('count', index, first, other), `${a}, but ${b}; ${totals}`);
}

function positionsBy({ requests }: Subject, signature: Signature): Map<string, number[]> {
  const positions = new Map<string, number[]>();
  requests.forEach((request, index) => {
    const key = signature(request);
    if (key === undefined) return;
    if (!positions.has(key)) positions.set(key, []);
    positions.get(key)!.push(index);
  });
  return positions;
}

/** Pairing two sorted lists in order is the pairing whose widest gap is least. */
function firstUnpaired(a: number[], b: number[], overlap: number): number {
  for (let i = 0; i < Math.max(a.length, b.length); i++) {
    if (!(Math.abs(a[i] - b[i]) <= overlap)) return Math.min(a[i] ?? Infinity, b[i] ?? Infinity);
  }
  return Infinity;
}

export function repeatedCiphertext(subjects: Subject[]): Verdict | undefined {
  const written = new Map<string, [Subject, number]>();
  for (const subject of subjects) {
    for (const [index, entry] of subject.trace.entries()) {
      if (entry.digest === undefined || entry.size === 0) continue;
      const earlier = written.get(entry.digest);
      written.set(entry.digest, [subject, index]);
      if (earlier === undefined) continue;
      const [source, before] = earlier;
      const difference = at('ciphertext', index, subject, source);
      difference.entries[1] = source.trace[before];
      const original = `request ${formatCount(before + 1)} of "${source.label}"`;
      const why = `"${subject.label}" sent ${describeRequest(entry)} with the same bytes as ${original}`;
      return failed(difference, why);
    }
  }
  return undefined;
}

/** The verdict for an imbalance that chance does not explain. `verb` says how the address is used. */
export function imbalance(
  subjects: Subject[],
  { address, more, less, index, chance }: Imbalance,
  verb: 'comes' | 'stands here',
): Verdict {
  const labels = [...new Set(subjects.map(({ label }) => label))];
  const [a, b] = [more, less].map(({ workload }) => {
    const own = subjects.filter(({ label }) => label === labels[workload]);
    return { ...own[0], runs: own.length };
  });
  const uses = (count: number, { label, runs }: typeof a): string =>
    `${counted(count, 'time')} in ${runs > 1 ? `${runs} runs of ` : ''}"${label}"`;
  const odds = `chance explains that with probability below ${Math.max(1e-300, chance).toExponential(1)}`;
  const why = `${address} ${verb} ${uses(more.count, a)}, but ${uses(less.count, b)}; ${odds}`;
  return failed(at('distribution', index, a, b), why);
}

/** The earliest request whose headers, query or the like have no match in another trace. */
export function unequalEnvelope(
  subjects: Subject[],
  envelopes: ReadonlyMap<Request, Envelope>,
  overlap: number,
): Verdict | undefined {
  if (envelopes.size === 0) return undefined;
  const signature: Signature = (request) =>
    `${skeleton(request)} ${JSON.stringify([...envelopes.get(request)!].sort())}`;
  const found = earliestUnpaired(subjects, signature, overlap);
  if (found === undefined) return undefined;
  const { index, other, owner } = found;
  const request = owner.requests[index];
  // Out of order, the request to hold it against is one of the same skeleton that is not its match.
  const rival = owner === other ? subjects[0] : other;
  const counterpart = [rival.requests[index], ...rival.requests].find(
    (each) => skeleton(each) === skeleton(request) && signature(each) !== signature(request),
  );
  const [a, b] = owner === other ? [counterpart, request] : [request, counterpart];
  const how = describeDifference(a && envelopes.get(a), b && envelopes.get(b));
  const both = `"${subjects[0].label}" and "${other.label}" sent ${describeRequest(request.entry)}`;
  const why = `${both} with a different ${how ?? 'mix of headers and parameters'}`;
  return failed(at('request', index, subjects[0], other), why);
}

/** The verdict for a pool whose objects the runs use differently, with no sign of chance at work. */
export function chosenAddress(subjects: Subject[], pool: ObjectPool): Verdict {
  const [first, ...others] = pool.runs;
  const run = 1 + others.findIndex((uses) => surplus(first, uses) ?? surplus(uses, first));
  const pair = [subjects[0], subjects[run]];
  const uses = [surplus(first, pool.runs[run]), surplus(pool.runs[run], first)];
  const index = Math.min(...uses.map((use) => use?.index ?? Infinity));
  const difference = at('address', index, pair[0], pair[1]);
  const [a, b] = uses.map((use, side) => {
    difference.entries[side] = use && pair[side].trace[use.index];
    const sent =
      use?.method === 'DELETE' ? `DELETE ${use.name}` : describeRequest(difference.entries[side]);
    return `"${pair[side].label}" sent ${sent}`;
  });
  const reason = isWritten(pool)
    ? `The objects ${pool.kind} are not moved about as in an ORAM`
    : `The objects ${pool.kind} are never written`;
  const advice = 'if the client does pick them at random, name them in the option `random`';
  return failed(difference, `${a}, but ${b}. ${reason}, so the choice shows; ${advice}`);
}

/** The first of `uses` that is left over when they are paired with `others`. */
function surplus(uses: Use[], others: Use[]): Use | undefined {
  const left = new Map<string, number>();
  for (const { signature } of others) left.set(signature, (left.get(signature) ?? 0) + 1);
  return uses.find(({ signature }) => {
    const count = left.get(signature) ?? 0;
    left.set(signature, count - 1);
    return count === 0;
  });
}
