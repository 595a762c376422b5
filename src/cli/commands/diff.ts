import type { Command } from 'commander';
import { counted } from '../../units.js';
import { addOutputFlags, examples, type OutputFlags } from '../flags.js';
import { addInputFlags, inputFrom, readOptionsFrom, type InputFlags } from '../input-flags.js';
import { columnsFrom, printRows } from '../rows.js';
import { withVault } from '../settings.js';
import { say } from '../terminal.js';

export function addDiff(program: Command): void {
  const command = program
    .command('diff')
    .description("name the keys that a file adds, removes or changes, from the table's sketch")
    .argument('<table>', 'imported with --sketch and --key')
    .argument('<file...>', 'files, globs or a folder; or - for standard input');
  addInputFlags(addOutputFlags(command)).action(
    (name: string, files: string[], flags: InputFlags & OutputFlags) =>
      withVault(command, async (vault, work) => {
        const input = inputFrom(files);
        const options = { ...readOptionsFrom(flags), ...work, decimals: 'string' as const };
        const differences = await vault.diff(name, input, options);
        const { columns, sketch } = await vault.describe(name);
        const { type } = columns.find((column) => column.name === sketch!.key)!;
        const rows = differences.map(({ change, key }) => [change, key]);
        await printRows(columnsFrom({ change: 'text', key: type }), rows, flags);
        say(`${counted(rows.length, 'difference')}.`);
      }),
  );
  examples(
    command,
    'import people people.csv --sketch 100 --key id',
    'diff people newer.csv --format jsonl',
  );
}
