import type { Command } from 'commander';
import {
  addOutputFileFlag,
  addOutputFlags,
  examples,
  parseCount,
  type OutputFlags,
} from '../flags.js';
import { withOutput } from '../rows.js';
import { withVault } from '../settings.js';
import { say } from '../terminal.js';

export function addPage(program: Command): void {
  const command = program
    .command('page')
    .description('fetch one page of a saved result, without showing the server which')
    .argument('<name>')
    .argument('<number>', 'from 1', parseCount);
  addOutputFileFlag(addOutputFlags(command));
  command.action((name: string, page: number, flags: OutputFlags) =>
    withVault(command, (vault, work) =>
      withOutput(command.optsWithGlobals(), async (output) => {
        const result = await vault.page(name, page, {
          ...work,
          rowMode: 'array',
          decimals: 'string',
        });
        const rows = await output(result.columns, result, flags);
        if (rows === 0) say(`Page ${page} is past the end.`);
      }),
    ),
  );
  examples(
    command,
    `query 'SELECT * FROM people ORDER BY name' --max-rows all --save by_name`,
    'page by_name 3',
  );
}
