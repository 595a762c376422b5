import type { Command } from 'commander';
import { showTable } from '../catalog.js';
import { addOutputFlags, examples, type OutputFlags } from '../flags.js';
import { printRows } from '../rows.js';
import { withVault } from '../settings.js';

export function addDescribe(program: Command): void {
  const command = program
    .command('describe')
    .description("show a table's columns, and what the import guessed")
    .argument('<table>');
  addOutputFlags(command).action((name: string, flags: OutputFlags) =>
    withVault(command, async (vault) => showTable(await vault.describe(name), printRows, flags)),
  );
  examples(command, 'describe people');
}
