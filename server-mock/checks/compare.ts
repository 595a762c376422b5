import { AssertionError } from 'node:assert';
import { addressTraces } from './addresses.js';
import { testDistribution } from './distribution.js';
import { readEnvelopes } from './envelopes.js';
import {
  chosenAddress,
  fullAddress,
  mismatch,
  repeatedCiphertext,
  skeleton,
  unequalEnvelope,
  type Signature,
} from './mismatches.js';
import { exactPass, statisticalPass } from './passes.js';
import { poolsOf } from './pools.js';
import { isUniform, mayBeRandom } from './randomness.js';
import { labelled, type LabelledTrace, type Trace } from './traces.js';
import type { CompareOptions, Verdict } from './verdict.js';

const ALL_EMPTY =
  'The traces are empty: is the recorder wired to the store that the workloads use?';

const areEmpty = (traces: LabelledTrace[]): boolean =>
  traces.length > 1 && traces.every(({ trace }) => trace.length === 0);

/**
 * Whether a server could tell these workloads apart by their requests. Times are not compared.
 * Throws a `RangeError` for a comparison that could not fail: one trace, or only empty ones.
 *
 * @example
 * const { indistinguishable, strength, summary } = compareTraces([first, second]);
 */
export function compareTraces(
  traces: readonly (Trace | LabelledTrace)[],
  options: CompareOptions = {},
): Verdict {
  const { overlap = 0, falseAlarmRate = 1e-6, usesPerDraw = 1, fixed, random } = options;
  if (traces.length < 2) throw new RangeError('a comparison needs at least two traces');
  if (!(overlap >= 0 && usesPerDraw >= 1 && falseAlarmRate > 0 && falseAlarmRate < 1)) {
    throw new RangeError('expected overlap >= 0, usesPerDraw >= 1 and 0 < falseAlarmRate < 1');
  }
  const given = asWorkloads(labelled(traces));
  if (areEmpty(given)) throw new RangeError(ALL_EMPTY);
  const subjects = addressTraces(given, options.rename);
  const envelopes = readEnvelopes(subjects, options);
  const ofFixed: Signature = (request) =>
    matches(request.entry.name, fixed) ? fullAddress(request) : undefined;

  const exact =
    mismatch(subjects, 'request', skeleton, overlap) ??
    unequalEnvelope(subjects, envelopes.of, overlap) ??
    repeatedCiphertext(subjects) ??
    mismatch(subjects, 'address', ofFixed, Infinity);
  if (exact) return exact;

  const ordered = overlap === 0;
  const findings = {
    subjects,
    ordered,
    sawEnvelopes: envelopes.of.size > 0,
    nonces: envelopes.nonces,
  };
  const unequal = mismatch(subjects, 'address', fullAddress, overlap);
  if (unequal === undefined) return exactPass(findings);
  if (options.addresses === 'equal') return unequal;

  const { failure, power } = testDistribution(subjects, { overlap, falseAlarmRate, usesPerDraw });
  if (failure) return failure;
  if (mismatch(subjects, 'address', fullAddress, Infinity) === undefined) {
    return statisticalPass(findings, 'reordered', { kinds: [], power, falseAlarmRate });
  }

  const differing = poolsOf(subjects, ordered, (name) => matches(name, random)).filter(
    (pool) => !isUniform(pool),
  );
  const facts = { labels: given.map(({ label }) => label), usesPerDraw };
  const chosen = differing.find((pool) => !pool.declaredRandom && !mayBeRandom(pool, facts));
  if (chosen) return chosenAddress(subjects, chosen);
  const kinds = [...new Set(differing.map(({ kind }) => kind))];
  return statisticalPass(findings, 'alike', { kinds, power, falseAlarmRate });
}

/**
 * Throws an `AssertionError`, which any test runner reports, unless the traces compare alike.
 *
 * @example
 * assertIndistinguishable([first, second], { fixed: /^tables\// });
 */
export function assertIndistinguishable(
  traces: readonly (Trace | LabelledTrace)[],
  options?: CompareOptions,
): Verdict {
  if (areEmpty(labelled(traces))) throw new AssertionError({ message: ALL_EMPTY });
  const verdict = compareTraces(traces, options);
  if (!verdict.indistinguishable) throw new AssertionError({ message: verdict.summary });
  return verdict;
}

/** Under one label there would be no two workloads to tell apart, and so no way to fail. */
function asWorkloads(traces: LabelledTrace[]): LabelledTrace[] {
  if (traces.some(({ label }) => label !== traces[0].label)) return traces;
  return traces.map(({ label, trace }, run) => ({ label: `${label} (${run + 1})`, trace }));
}

/** Unlike `test`, `search` keeps no state in a pattern with the flag g. */
function matches(name: string, pattern: RegExp | undefined): boolean {
  return pattern !== undefined && name.search(pattern) >= 0;
}
