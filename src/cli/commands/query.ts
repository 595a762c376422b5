import { createReadStream } from 'node:fs';
import type { Command } from 'commander';
import { InputError } from '../../errors.js';
import { mayWrite } from '../../sql/parse/glance.js';
import type { Vault } from '../../vault/vault.js';
import { addOutputFileFlag, addQueryFlags, examples, type QueryFlags } from '../flags.js';
import { interruption } from '../interruption.js';
import { withOutput } from '../rows.js';
import { withOpenVault, type Settings } from '../settings.js';
import { runScript, runText } from '../shell/script.js';
import { ShellSession } from '../shell/session.js';
import { splitText } from '../shell/splitter.js';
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
    return withOpenVault(command, async (vault) => {
      const flags = command.optsWithGlobals<QueryFlags & Settings>();
      if (sql !== undefined && (await onlyScans(sql, flags, vault))) interruption.watchLater();
      else interruption.watch({ isInteractive: false });
      await withOutput(flags, (output) => {
        const session = new ShellSession(vault, output, flags);
        if ((sql ?? file) === '-') return runScript(session, process.stdin, 'standard input');
        if (file !== undefined) return runScript(session, createReadStream(file), file);
        return runText(session, sql!);
      });
    });
  });
  examples(
    command,
    `query 'SELECT name FROM people WHERE age > $1' --param 40`,
    `query 'SELECT * FROM people ORDER BY name' --max-rows all -o people.parquet`,
    `query 'SELECT * FROM people WHERE id = 7' --plan index --max-rows 1`,
    'query --file monthly.sql --format jsonl',
  );
}

/** Whether the SQL is sure to write nothing, to the store or to a file, and to keep no pace. */
async function onlyScans(
  sql: string,
  flags: QueryFlags & Settings,
  vault: Vault,
): Promise<boolean> {
  const { maxRows, save, output, cache, pace = process.env.HUSHTABLE_PACE } = flags;
  if (maxRows || save || output || cache || pace) return false;
  if (splitText(sql).some(({ text }) => mayWrite(text))) return false;
  // Reading a saved result takes its lease.
  const saved = (await vault.tables({ refresh: false })).filter(({ kind }) => kind !== 'table');
  return !saved.some(({ name }) => sql.toLowerCase().includes(name.toLowerCase()));
}
