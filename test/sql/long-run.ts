/** `npm run test:sql -- [--count 20000] [--seed 1] [--plans operators,memory,remote]` */
import { parseArgs } from 'node:util';
import { fuzzRound, ROUND, Tally, type Plan } from './fuzz/fuzz.js';
import { stopPostgres } from './postgres.js';

const { values } = parseArgs({
  options: {
    count: { type: 'string', default: '20000' },
    seed: { type: 'string', default: '1' },
    plans: { type: 'string', default: 'operators,memory,remote' },
  },
});
const [count, seed] = [values.count, values.seed].map(Number);
if (![count, seed].every(Number.isSafeInteger) || count < 1) {
  console.error('--count and --seed take whole numbers, and --count at least 1');
  process.exit(2);
}

const rounds = Math.ceil(count / ROUND.statements);
const plans = values.plans.split(',') as Plan[];
const tally = new Tally();
for (let round = 0; round < rounds; round++) {
  const known = tally.failures.length;
  // So `--seed S --count 1` repeats the round that a failure names.
  await fuzzRound(seed + round, plans, tally);
  for (const failure of tally.failures.slice(known)) console.log(failure);
  if ((round + 1) % 40 === 0) console.error(`${(round + 1) * ROUND.statements} statements`);
}
await stopPostgres();
console.table(Object.fromEntries(Object.entries(tally.counts).sort()));
console.log(`${rounds * ROUND.statements} statements, ${tally.failures.length} disagreements`);
process.exitCode = tally.failures.length > 0 ? 1 : 0;
