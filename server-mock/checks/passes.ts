// The verdict for traces that passed: what was found equal, and what the pass is worth.
import { counted } from '../../src/units.js';
import type { Subject } from './addresses.js';
import { printable } from './traces.js';
import type { Power, Verdict } from './verdict.js';

/** The most kinds of object that a summary names. */
const MOST_KINDS = 3;

export interface Findings {
  subjects: readonly Subject[];
  ordered: boolean;
  /** Whether headers and query strings were there to compare. */
  sawEnvelopes: boolean;
  /** The headers and parameters whose values were taken to be random. */
  nonces: readonly string[];
}

function opening({ subjects, ordered, sawEnvelopes }: Findings, how: string): string {
  const requests = counted(subjects[0].trace.length, 'request');
  const aspects = ['methods', ...(sawEnvelopes ? ['headers'] : []), 'sizes'];
  if (ordered) aspects.push('order');
  const same = `${aspects.slice(0, -1).join(', ')} and ${aspects.at(-1)}`;
  return `Indistinguishable: ${subjects.length} traces of ${requests} each have the same ${same}, no repeated ciphertext, and ${how}.`;
}

/** What the comparison took on trust. */
function assumptions({ subjects, ordered, nonces }: Findings): string[] {
  const labels = new Set(subjects.map(({ label }) => label));
  const notes = [];
  if (labels.size === subjects.length && subjects.some(({ fresh }) => fresh.size > 0)) {
    notes.push(
      'Newly created names were taken to be random; a second run of each workload would test that.',
    );
  }
  if (nonces.length > 0)
    notes.push(`The values of ${nonces.join(' and ')} were taken to be random.`);
  if (!ordered) notes.push('Order was compared loosely or not at all.');
  return notes;
}

export function exactPass(findings: Findings): Verdict {
  const sentences = [
    opening(findings, 'the same addresses'),
    'The match is exact: any difference in these would have shown.',
    ...assumptions(findings),
  ];
  const summary = printable(sentences.join(' '));
  return { indistinguishable: true, summary, addresses: 'equal', strength: 'exact' };
}

/** `kinds` are the kinds of object whose addresses differed, and were put down to chance. */
export function statisticalPass(
  findings: Findings,
  addresses: 'reordered' | 'alike',
  { kinds, power, falseAlarmRate }: { kinds: string[]; power: Power; falseAlarmRate: number },
): Verdict {
  const { runs, runsNeeded, usesNeeded } = power;
  const strength = runs >= runsNeeded ? 'strong' : 'weak';
  const how =
    addresses === 'reordered'
      ? 'the same addresses in differing orders'
      : `addresses alike in distribution (false-alarm rate ${falseAlarmRate.toExponential()})`;
  const named =
    kinds.slice(0, MOST_KINDS).join(', ') + (kinds.length > MOST_KINDS ? ' and others' : '');
  const unsure =
    kinds.length > 0 ? `the addresses of ${named}` : 'the order and the changing names';
  const sample = `${counted(runs, 'run')} of each workload`;
  const gross = `an address that one workload uses ${usesNeeded} times and another never`;
  const worth =
    strength === 'strong'
      ? `Strong evidence: ${sample} could have detected a single request whose address gives the workload away.`
      : `Weak evidence for ${unsure}, which were taken to be random: ${sample} could only have detected ${gross}. A leak in a single request takes about ${runsNeeded} runs of each.`;
  const summary = printable([opening(findings, how), worth, ...assumptions(findings)].join(' '));
  return { indistinguishable: true, summary, addresses, strength, power };
}
