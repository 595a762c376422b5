/** `npm run bench [-- [--update] SECTION...]` prints the manual's tables, and can renew them. */
import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { benchBudget } from './budget.js';
import { benchCache } from './cache.js';
import { benchDecimals } from './decimals.js';
import { benchIblt } from './iblt.js';
import { benchImport } from './import.js';
import { benchLookup } from './lookup.js';
import { benchOram } from './oram.js';
import { benchOrderEntry, benchOrderEntrySmall } from './order-entry/index.js';
import { benchPacing } from './pacing/index.js';
import { updatePage } from './pages.js';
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
  ['cache', benchCache],
  ['scaling', benchScaling],
  ['budget', benchBudget],
  ['decimals', benchDecimals],
  ['import', benchImport],
  ['lookup', benchLookup],
  ['inserts', benchInserts],
  ['updates', benchUpdates],
  ['start-up', benchStartUp],
  ['oram', benchOram],
  ['iblt', benchIblt],
  ['pacing', benchPacing],
]);

process.env.AWS_EC2_METADATA_DISABLED = 'true';
const flags = process.argv.slice(2).filter((word) => word === '--update');
const named = process.argv.slice(2).filter((word) => word !== '--update');
const wanted = named.length > 0 ? named : [...SECTIONS.keys()];

if (!wanted.every((name) => SECTIONS.has(name))) {
  console.error(`The sections are: ${[...SECTIONS.keys()].join(', ')}`);
  process.exitCode = 2;
} else if (wanted.length > 1) {
  // A process each, so that no section inherits another's heap, compiled code or files.
  for (const name of wanted) {
    const command = [...process.execArgv, import.meta.filename, ...flags, name];
    execFileSync(process.execPath, command, { stdio: 'inherit' });
  }
} else {
  const [name] = wanted;
  const machine = `Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}`;
  const figures = await SECTIONS.get(name)!();
  console.log(`## ${name} (${machine})\n\n${figures}\n`);
  if (flags.length > 0) await updatePage(name, figures);
}
