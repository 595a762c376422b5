/** `npm run bench [-- SECTION...]` prints the tables of docs/performance.md. */
import { availableParallelism, cpus } from 'node:os';
import { benchBudget } from './budget.js';
import { benchDecimals } from './decimals.js';
import { benchIblt } from './iblt.js';
import { benchImport } from './import.js';
import { benchLookup } from './lookup.js';
import { benchOram } from './oram.js';
import { benchOrderEntry, benchOrderEntrySmall } from './order-entry/index.js';
import { benchPacing } from './pacing/index.js';
import { benchPeeling } from './peeling.js';
import { benchPlans } from './plans.js';
import { benchScaling } from './scaling.js';
import { benchScan } from './scan.js';
import { benchSegmented, benchUneven } from './segmented.js';
import { benchDistantSort, benchSort } from './sort.js';
import { benchStartUp } from './start-up.js';
import { benchInserts, benchUpdates } from './writes.js';

const SECTIONS = new Map<string, () => Promise<string>>([
  ['scan', benchScan],
  ['order-entry', benchOrderEntry],
  ['order-entry-small', benchOrderEntrySmall],
  ['segmented', benchSegmented],
  ['uneven', benchUneven],
  ['plans', benchPlans],
  ['peeling', benchPeeling],
  ['sort', benchSort],
  ['sort-distant', benchDistantSort],
  ['scaling', benchScaling],
  ['budget', benchBudget],
  ['decimals', () => benchDecimals()],
  ['import', benchImport],
  ['lookup', benchLookup],
  ['inserts', () => benchInserts()],
  ['updates', () => benchUpdates()],
  ['start-up', benchStartUp],
  ['oram', benchOram],
  ['iblt', benchIblt],
  ['pacing', benchPacing],
]);

process.env.AWS_EC2_METADATA_DISABLED = 'true';
const wanted = process.argv.length > 2 ? process.argv.slice(2) : [...SECTIONS.keys()];
if (wanted.every((name) => SECTIONS.has(name))) {
  console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}`);
  for (const name of wanted) console.log(`\n## ${name}\n\n${await SECTIONS.get(name)!()}`);
} else {
  console.error(`The sections are: ${[...SECTIONS.keys()].join(', ')}`);
  process.exitCode = 2;
}
