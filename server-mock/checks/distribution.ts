// Runs the two statistical tests, and works out what they could have found.
import type { Subject } from './addresses.js';
import { imbalance } from './mismatches.js';
import { runsToDetect, testPositions, testTotals, usesToDetect } from './statistics.js';
import type { CompareOptions, Power, Verdict } from './verdict.js';

type Settings = Required<Pick<CompareOptions, 'overlap' | 'falseAlarmRate' | 'usesPerDraw'>>;

export function testDistribution(
  subjects: Subject[],
  { overlap, falseAlarmRate, usesPerDraw }: Settings,
): { failure?: Verdict; power: Power } {
  const labels = [...new Set(subjects.map(({ label }) => label))];
  const runs = subjects.map(({ label, requests }) => ({
    workload: labels.indexOf(label),
    requests,
  }));
  const ordered = overlap === 0;
  const rate = falseAlarmRate / 2;
  const totals = testTotals(runs, usesPerDraw, ordered);
  const positions = ordered && runs.length > labels.length ? testPositions(runs) : undefined;

  const runsOf = labels.map((label) => subjects.filter((each) => each.label === label).length);
  const tests = Math.max(1, totals.tests);
  const power = {
    runs: Math.min(...runsOf),
    runsNeeded: ordered
      ? runsToDetect(runs[0].requests.length, labels.length, rate)
      : usesToDetect(tests, rate, [1], usesPerDraw),
    usesNeeded: usesToDetect(tests, rate, runsOf, usesPerDraw),
  };
  for (const [found, verb] of [
    [totals.strongest, 'comes'],
    [positions?.strongest, 'stands here'],
  ] as const) {
    if (found && found.chance <= rate) return { failure: imbalance(subjects, found, verb), power };
  }
  return { power };
}
