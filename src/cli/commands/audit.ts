import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { BoundError, InputError } from '../../errors.js';
import { counted } from '../../units.js';
import type { QueryOptions } from '../../vault/options.js';
import type { Vault } from '../../vault/vault.js';
import {
  addQueryFlags,
  examples,
  hideFlags,
  parseCount,
  queryOptionsFrom,
  type QueryFlags,
} from '../flags.js';
import { interruption } from '../interruption.js';
import { settingsOf, withVault } from '../settings.js';
import { sayMissedTicks } from '../stats.js';
import { print, say } from '../terminal.js';

type Flags = QueryFlags & { html?: string; runs: number };

export function addAudit(program: Command): void {
  const command = program
    .command('audit')
    .description('run several SELECTs, and check that the store saw the same for each')
    .argument('<sql...>')
    .option(
      '--runs <count>',
      'run each statement this often: about 20 make a strong test',
      parseCount,
      1,
    )
    .option('--html <file>', 'plot the traces in one self-contained page');
  addQueryFlags(command).action((statements: string[], flags: Flags) =>
    audit(command, statements, flags),
  );
  hideFlags(command, '--format', '--expanded', '--raw-csv', '--stats', '--save');
  examples(
    command,
    `audit 'SELECT * FROM people WHERE age > 90' 'SELECT name FROM people' --max-rows 100 --plan classic --html audit.html`,
    `audit 'SELECT * FROM people WHERE id = 3' 'SELECT * FROM people WHERE id = 7' --max-rows 1 --plan index --runs 20`,
  );
}

async function audit(command: Command, statements: string[], flags: Flags): Promise<void> {
  if (statements.length < 2) throw new InputError('audit compares two statements or more');
  if (flags.save !== undefined) throw new InputError('audit does not write, so it cannot --save');
  const { auditPage, compareTraces, recordTrace } = await import('../../../server-mock/index.js');
  const { openStore } = await import('../../store/open.js');
  const settings = settingsOf(command);
  const store = recordTrace(await openStore(settings.store, settings));

  const compare = async (vault: Vault, work: QueryOptions): Promise<void> => {
    interruption.watch({ isInteractive: false });
    const options = { ...queryOptionsFrom(flags), ...work };
    // Explaining them all first refuses bad SQL, and any statement that writes, before one is run.
    const learned = new Set<string>();
    for (const sql of statements) {
      for (const sentence of (await vault.explain(sql, options)).serverLearns)
        learned.add(sentence);
    }
    const traces = [];
    // The statements take turns, so that a drift in the store's state falls on all alike.
    for (let round = 0; round < flags.runs; round++) {
      for (const [i, sql] of statements.entries()) {
        store.trace.splice(0);
        const outcome = await run(vault, sql, options);
        traces.push({ label: sql, trace: store.trace.splice(0) });
        if (round > 0) continue;
        print(`${i + 1}. ${sql}`, `   ${counted(traces[i].trace.length, 'request')}; ${outcome}`);
      }
    }
    if (traces.every(({ trace }) => trace.length === 0)) {
      throw new InputError('none of the statements sent a request, so there is nothing to compare');
    }
    const verdict = compareTraces(traces, { fixed: /^(tables|blobs)\// });
    print(
      '',
      verdict.summary,
      ...(verdict.strength === 'weak'
        ? [`For a strong test, add --runs ${verdict.power!.runsNeeded}.`]
        : []),
      '',
      'The server did learn:',
      ...[...learned].map((line) => `  ${line}`),
    );
    if (!verdict.indistinguishable) process.exitCode = 1;
    if (flags.html === undefined) return;
    // One run of each is enough to look at, unless it is a later one that differs.
    const plotted = verdict.indistinguishable ? traces.slice(0, statements.length) : traces;
    await writeFile(flags.html, auditPage({ traces: plotted, verdict, learned: [...learned] }));
    say(`Wrote ${flags.html}. It shows the statements, so share it with care.`);
  };
  await withVault(command, compare, { store }).finally(() => store.close?.());
}

/** A query that fails on its data must look like any other, so it is compared too. */
async function run(vault: Vault, sql: string, options: QueryOptions): Promise<string> {
  try {
    const result = await vault.query(sql, options);
    for await (const row of result) void row;
    sayMissedTicks(result.stats);
    return counted(result.rowCount, 'row');
  } catch (error) {
    if (error instanceof BoundError || error instanceof InputError)
      return `failed: ${error.message}`;
    throw error;
  }
}
