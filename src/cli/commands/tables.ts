import type { Command } from 'commander';
import { showTables } from '../catalog.js';
import { addOutputFlags, examples, type OutputFlags } from '../flags.js';
import { printRows } from '../rows.js';
import { withVault } from '../settings.js';

export function addTables(program: Command): void {
  const command = program.command('tables').description('list the tables and saved results');
  addOutputFlags(command).action((flags: OutputFlags) =>
    withVault(command, async (vault) => showTables(await vault.tables(), printRows, flags)),
  );
  examples(command, 'tables', 'tables --format json');
}
