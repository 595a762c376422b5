import { homedir } from 'node:os';
import { InputError } from '../../errors.js';
import type { Vault } from '../../vault/vault.js';
import type { ResultWriter } from '../rows.js';
import type { Settings } from '../settings.js';
import type { ShellEntry } from './splitter.js';
import type { Variables } from './variables.js';

/** A running shell or script, as its commands see it. */
export interface Shell {
  readonly vault: Vault;
  readonly output: ResultWriter;
  /** What the command line gave. RESET goes back to these. */
  readonly flags: Variables & Settings;
  readonly variables: Variables;
  readonly isInteractive: boolean;
  /** Set by `\q`. */
  hasQuit: boolean;
  /** Runs one entry of several. It is given as many of the parameters as it names. */
  run(entry: ShellEntry): Promise<void>;
  runStatement(sql: string, params: string[] | undefined): Promise<void>;
}

/**
 * The path that follows `\i` or `\g`. Only a person at the prompt may name one, so that SQL which a
 * program passes to `query` cannot reach local files.
 */
export function fileNamed({ isInteractive }: Shell, written: string): string {
  if (!isInteractive) throw new InputError('only the prompt takes a file here: use --file or -o');
  return written.replace(/^(['"])(.*)\1$/s, '$2').replace(/^~(?=\/)/, homedir);
}
