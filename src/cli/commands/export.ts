import type { Command } from 'commander';
import { IntegrityError } from '../../errors.js';
import { reportFaults } from '../faults.js';
import { addOutputFileFlag, addOutputFlags, examples, type OutputFlags } from '../flags.js';
import { withOutput } from '../rows.js';
import { withVault } from '../settings.js';

export function addExport(program: Command): void {
  const command = program
    .command('export')
    .description('write out every row of a table or a saved result')
    .argument('<table>')
    .option('--salvage', 'pass over damaged pages, and exit 5 if there were any');
  addOutputFileFlag(addOutputFlags(command));
  command.action((name: string, flags: OutputFlags & { salvage?: boolean }) =>
    withVault(command, async (vault, work) => {
      const { salvage } = flags;
      const damage: IntegrityError[] = [];
      await withOutput(command.optsWithGlobals(), async (output) => {
        const result = await vault
          .export(name, { ...work, salvage, rowMode: 'array', decimals: 'string' })
          .catch(reportFaults);
        await output(result.columns, salvage ? untilFaults(result, damage) : result, flags);
      });
      if (damage.length > 0) reportFaults(damage[0]);
    }),
  );
  examples(
    command,
    'export people --raw-csv > people.csv',
    'export people -o people.parquet',
    'export people --salvage --format jsonl',
  );
}

/** Puts the report of damage aside, so that the output is finished properly first. */
async function* untilFaults<R>(
  rows: AsyncIterable<R>,
  damage: IntegrityError[],
): AsyncGenerator<R> {
  try {
    yield* rows;
  } catch (error) {
    if (!(error instanceof IntegrityError) || error.faults.length === 0) throw error;
    damage.push(error);
  }
}
