import { InvalidArgumentError, type Command } from 'commander';
import { printExplanation } from '../explanation.js';
import {
  addQueryFlags,
  examples,
  hideFlags,
  parseSize,
  queryOptionsFrom,
  type QueryFlags,
} from '../flags.js';
import { withVault } from '../settings.js';
import { warmUpParser } from '../warm-up.js';

interface ExplainFlags extends QueryFlags {
  latency?: number;
  bandwidth?: number;
}

export function addExplain(program: Command): void {
  const command = program
    .command('explain')
    .description('say what a SELECT would send, cost and reveal, without running it')
    .argument('<sql>');
  addQueryFlags(command)
    .option('--latency <ms>', 'of a round trip, for the estimated time (default: 30)', parseLatency)
    .option('--bandwidth <size>', 'bytes a second, for the same (default: 100MB)', parseSize);
  command.action((sql: string, flags: ExplainFlags) => {
    warmUpParser();
    return withVault(command, async (vault) => {
      const link = { latencyMs: flags.latency, bytesPerSecond: flags.bandwidth };
      const explanation = await vault.explain(sql, { ...queryOptionsFrom(flags), ...link });
      printExplanation(explanation, flags.format);
    });
  });
  hideFlags(command, '--expanded', '--raw-csv', '--stats');
  examples(
    command,
    `explain 'SELECT * FROM people WHERE age > 40' --max-rows 100000`,
    `explain 'SELECT count(*) FROM people' --format json`,
    `explain 'SELECT * FROM people ORDER BY age' --max-rows all --latency 80 --bandwidth 10MB`,
  );
}

function parseLatency(text: string): number {
  if (/^\d+(\.\d+)?(ms)?$/.test(text)) return parseFloat(text);
  throw new InvalidArgumentError('Give a number of milliseconds, such as 30.');
}
