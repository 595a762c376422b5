/** Runs statements one after another on one vault, for `query` and `shell` alike. */
import { countParameters } from '../../sql/parse/glance.js';
import { counted } from '../../units.js';
import type { QueryOptions } from '../../vault/options.js';
import type { ArrayRow, Command, Result } from '../../vault/result.js';
import type { Vault } from '../../vault/vault.js';
import { queryOptionsFrom } from '../flags.js';
import { interruption } from '../interruption.js';
import { clearProgress, restartProgress, showProgress } from '../progress.js';
import { withOutput, type ResultWriter } from '../rows.js';
import type { Settings } from '../settings.js';
import { describeStats, sayMissedTicks } from '../stats.js';
import { say } from '../terminal.js';
import { runBackslashCommand } from './backslash.js';
import { readClientStatement } from './client-statements.js';
import { fileNamed, type Shell } from './shell.js';
import type { ShellEntry } from './splitter.js';
import type { Variables } from './variables.js';

/** `#` stands for the rows that were written. */
const REPORTS: Record<Exclude<Command, 'SELECT'>, string> = {
  INSERT: 'Inserted #.',
  UPDATE: 'Updated #.',
  DELETE: 'Deleted #.',
  'CREATE TABLE': 'Created the table.',
  'CREATE TABLE AS': 'Created the table, with #.',
  'ALTER TABLE': 'Altered the table.',
  'TRUNCATE TABLE': 'Emptied the table.',
  'DROP TABLE': 'Dropped the table.',
  'CREATE INDEX': 'Built the index.',
  'ALTER INDEX': 'Altered the index.',
  'DROP INDEX': 'Dropped the index.',
  BEGIN: 'Began a transaction.',
  COMMIT: 'Committed.',
  ROLLBACK: 'Rolled back.',
  SAVEPOINT: 'Set the savepoint.',
  RELEASE: 'Released the savepoint.',
};

export class ShellSession implements Shell {
  readonly variables: Variables;
  hasQuit = false;

  constructor(
    readonly vault: Vault,
    readonly output: ResultWriter,
    readonly flags: Variables & Settings,
    readonly isInteractive = false,
  ) {
    this.variables = { ...flags };
  }

  async run({ kind, text, expanded, file }: ShellEntry): Promise<void> {
    if (kind === 'command') return runBackslashCommand(this, text);
    const params = this.variables.param?.slice(0, countParameters(text));
    if (file === undefined && !expanded) return this.runStatement(text, params);
    const runInto = (output: ResultWriter): Promise<void> => {
      const variables = { ...this.variables, expanded: expanded ?? this.variables.expanded };
      const isAtPrompt = this.isInteractive && file === undefined;
      const once = new ShellSession(
        this.vault,
        output,
        { ...this.flags, ...variables },
        isAtPrompt,
      );
      return once.runStatement(text, params);
    };
    if (file === undefined) return runInto(this.output);
    // The file's extension gives its format.
    return withOutput({ ...this.flags, format: undefined, output: fileNamed(this, file) }, runInto);
  }

  async runStatement(sql: string, params: string[] | undefined): Promise<void> {
    const started = performance.now();
    const options = {
      ...queryOptionsFrom(this.variables),
      params,
      memory: this.variables.memory,
      signal: interruption.statementSignal,
      onProgress: showProgress,
    };
    restartProgress();
    try {
      await (readClientStatement(sql)?.(this, options) ?? this.#query(sql, options));
    } finally {
      clearProgress();
    }
    if (this.variables.timing) say(`Time: ${(performance.now() - started).toFixed(1)} ms`);
  }

  async #query(sql: string, options: QueryOptions): Promise<void> {
    const result = await this.vault.query(sql, {
      ...options,
      rowMode: 'array',
      decimals: 'string',
    });
    try {
      await this.#report(result);
    } finally {
      // A result that was left unread would hold up the next statement.
      await result.close().catch(() => undefined);
    }
    const { stats, plan } = result;
    if (this.variables.stats) say(`${plan ? `Plan ${plan}: ` : ''}${describeStats(stats)}`);
    sayMissedTicks(stats);
  }

  async #report(result: Result<ArrayRow>): Promise<void> {
    const { command, columns } = result;
    const { save } = this.variables;
    const rows = (): string => counted(result.rowCount, 'row');
    if (command !== 'SELECT') {
      if (columns.length > 0) await this.output(columns, result, this.variables);
      say(REPORTS[command].replace('#', rows()));
    } else if (save === undefined) {
      await this.output(columns, result, this.variables);
      if (this.isInteractive) say(`(${rows()})`);
    } else {
      const { pages } = await this.vault.describe(save, { refresh: false });
      say(`Saved ${rows()} as ${save}, in ${counted(pages, 'page')}.`);
    }
  }
}
