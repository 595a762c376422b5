/** Prints what `explain` found. */
import { formatBytes, formatCount } from '../units.js';
import { stepLines } from '../vault/reads/explain-steps.js';
import type { Explanation, PlanCost } from '../vault/reads/explain.js';
import type { OutputFormat } from './output/index.js';
import { aligned, print } from './terminal.js';

export function printExplanation(explanation: Explanation, format: OutputFormat | undefined): void {
  if (format?.startsWith('json')) print(JSON.stringify(explanation));
  else print(...inWords(explanation));
}

function inWords(explanation: Explanation): string[] {
  const { plan, reason, parameters, serverLearns, alternatives, prices, link } = explanation;
  const words = (name: string): string =>
    name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  const numbers = Object.entries(parameters).map(([name, value]) =>
    name === 'resultBytes'
      ? `${formatBytes(value)} of memory for held rows, groups and the result`
      : `${words(name)} ${formatCount(value)}`,
  );
  const possible = alternatives.filter((other) => 'requests' in other);
  const plansByRemark = new Map<string, string[]>();
  for (const other of alternatives) {
    const remark = 'refused' in other ? other.refused : other.caveat;
    if (remark) plansByRemark.set(remark, [...(plansByRemark.get(remark) ?? []), other.plan]);
  }
  const remarks = [...plansByRemark].map(([remark, plans]) => `  ${plans.join(', ')}: ${remark}.`);
  return [
    `Plan: ${plan}, since ${reason}.`,
    `  ${numbers.join(', ')}`,
    '',
    'Steps:',
    ...stepLines(explanation.steps).map((line) => `  ${line}`),
    '',
    ...aligned([
      [
        'plan',
        'requests',
        'round trips',
        'down',
        'up',
        'scratch',
        'chance to fail',
        'time',
        'cost',
      ],
      ...[explanation, ...possible].map(costCells),
    ]),
    '',
    ...remarks,
    `  Time is the network's, at ${link.latencyMs} ms a round trip and ${Number((link.bytesPerSecond / 1e6).toPrecision(3))} MB a second.`,
    `  Cost is at $${prices.millionGets.toFixed(2)} a million GETs, $${prices.millionPuts} a million PUTs and LISTs, ` +
      `and $${prices.gigabyteOut} a GB sent out.`,
    '',
    'The server will learn:',
    ...serverLearns.map((sentence) => `  ${sentence}`),
    'It will not learn any value or name, the predicate, the columns used, or which rows match.',
    'The time between requests is hidden only with --pace.',
  ];
}

function costCells(cost: PlanCost): string[] {
  const { failureProbability: chance } = cost;
  return [
    cost.plan,
    formatCount(cost.requests),
    formatCount(cost.roundTrips),
    ...[cost.bytesDown, cost.bytesUp, cost.scratchBytes].map(formatBytes),
    chance === 0 ? '0' : `2^${Math.ceil(Math.log2(chance))}`,
    formatSeconds(cost.seconds),
    `$${cost.dollars.toFixed(cost.dollars >= 0.1 ? 2 : 5)}`,
  ];
}

function formatSeconds(seconds: number): string {
  const [size, unit] = seconds < 120 ? [1, 's'] : seconds < 7200 ? [60, 'min'] : [3600, 'h'];
  return `${Number((seconds / size).toPrecision(2))} ${unit}`;
}
