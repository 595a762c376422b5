import { createReadStream } from 'node:fs';
import type { Command } from 'commander';
import { InputError } from '../../errors.js';
import { addOutputFileFlag, addQueryFlags, examples } from '../flags.js';
import { withOutput } from '../rows.js';
import { withVault } from '../settings.js';
import { runScript, runText } from '../shell/script.js';
import { ShellSession } from '../shell/session.js';
import { warmUpParser } from '../warm-up.js';

export function addQuery(program: Command): void {
  const command = program
    .command('query')
    .description('run one SQL statement or several')
    .argument('[sql]', 'or - for standard input, which keeps it out of the process list')
    .option('-f, --file <file>', 'run the statements in this file');
  addOutputFileFlag(addQueryFlags(command));
  command.action((sql: string | undefined, { file }: { file?: string }) => {
    if ((sql === undefined) === (file === undefined)) {
      throw new InputError('give one of these: the SQL, - for standard input, or --file');
    }
    warmUpParser();
    return withVault(command, (vault) =>
      withOutput(command, (output) => {
        const session = new ShellSession(vault, output, command.optsWithGlobals());
        if ((sql ?? file) === '-') return runScript(session, process.stdin, 'standard input');
        if (file !== undefined) return runScript(session, createReadStream(file), file);
        return runText(session, sql!);
      }),
    );
  });
  examples(
    command,
    `query 'SELECT name FROM people WHERE age > $1' --param 40`,
    `query 'SELECT * FROM people ORDER BY name' --max-rows all -o people.parquet`,
    `query 'SELECT * FROM people WHERE id = 7' --plan index --max-rows 1`,
    'query --file monthly.sql --format jsonl',
  );
}
