import type { Command } from 'commander';
import { addOutputFlags, examples, parseCount, type OutputFlags } from '../flags.js';
import { columnsFrom, printRows } from '../rows.js';
import { withVault } from '../settings.js';

const COLUMNS = columnsFrom({ version: 'integer', at: 'text', summary: 'text' });

export function addHistory(program: Command): void {
  const command = program
    .command('history')
    .description('list the versions that can be restored, newest first')
    .option('--limit <count>', 'the most versions to list', parseCount);
  addOutputFlags(command).action((flags: OutputFlags & { limit?: number }) =>
    withVault(command, async (vault, work) => {
      const versions = await vault.history({ ...work, limit: flags.limit });
      const rows = versions.map(({ version, at, summary }) => [version, at, summary]);
      await printRows(COLUMNS, rows, flags);
    }),
  );
  examples(command, 'history', 'history --limit 5 --format json');
}
