/** From the global flags and the environment to an open vault. */
import { existsSync } from 'node:fs';
import { isAbsolute, relative, sep } from 'node:path';
import type { Command } from 'commander';
import { generateKey } from '../crypto/sealer.js';
import { InputError, KeyError } from '../errors.js';
import { defaultKeyFile, writeKeyFile } from '../store/local-files.js';
import type { CacheOptions } from '../store/page-cache.js';
import type { WriteOptions } from '../store/s3/transport.js';
import type { KeyOptions, OpenOptions, WorkOptions } from '../vault/options.js';
import type { Vault } from '../vault/vault.js';
import { clearProgress, showProgress } from './progress.js';
import { interruption } from './interruption.js';
import { canPrompt, promptPassphrase, say } from './terminal.js';

export interface Settings extends WriteOptions, CacheOptions {
  store: string;
  keyFile?: string;
  askPassphrase?: boolean;
  endpoint?: string;
  memory?: number;
}

export function settingsOf(command: Command): Settings {
  return command.optsWithGlobals<Settings>();
}

/** The key that the user named: by a flag, or else in the environment. */
export async function namedKey(
  settings: Settings,
  isNew: boolean,
): Promise<KeyOptions | undefined> {
  const { HUSHTABLE_PASSPHRASE: passphrase, HUSHTABLE_KEY_FILE: keyFile } = process.env;
  if (settings.keyFile !== undefined) return { keyFile: settings.keyFile };
  if (settings.askPassphrase) return { passphrase: await promptPassphrase({ confirm: isNew }) };
  if (passphrase) return { passphrase };
  return keyFile ? { keyFile } : undefined;
}

export function isInsideStore(path: string, store: string): boolean {
  const within = relative(store, path);
  return !store.includes('://') && within.split(sep)[0] !== '..' && !isAbsolute(within);
}

export function assertOutsideStore(path: string, store: string): void {
  if (isInsideStore(path, store)) {
    throw new InputError(
      'the key file must not be inside the store, where the server would see it',
    );
  }
}

/** Creates the key file if there is none, and says whether it did. */
export async function ensureKeyFile(path: string, { store }: Settings): Promise<boolean> {
  assertOutsideStore(path, store);
  if (existsSync(path)) return false;
  await writeKeyFile(path, generateKey());
  say(`Wrote a new key to ${path}. Keep a copy somewhere safe: without a key, the data is lost.`);
  return true;
}

export function vaultOptions(settings: Settings): OpenOptions {
  const { store, endpoint, sse, sseKmsKeyId, checksum, memory, cacheSize } = settings;
  const cache = settings.cache || undefined;
  const onWarning = (message: string): void => say(`hushtable: ${message}`);
  // A command runs just after it has opened the vault, so it need not look again.
  return {
    ...{ store, endpoint, sse, sseKmsKeyId, checksum, memory, cache, cacheSize, onWarning },
    refresh: false,
  };
}

async function open(settings: Settings, more: Partial<OpenOptions>): Promise<Vault> {
  const { Vault } = await import('../vault/vault.js');
  const options = { ...vaultOptions(settings), ...more };
  const named = await namedKey(settings, false);
  try {
    return await Vault.open({ ...options, ...(named ?? { keyFile: defaultKeyFile() }) });
  } catch (error) {
    if (named || !(error instanceof KeyError)) throw error;
    if (!canPrompt()) {
      const hint = 'give --key-file or HUSHTABLE_PASSPHRASE';
      throw new KeyError(`${error.message}: ${hint}`);
    }
    say(`No key file opens the vault (${error.message}).`);
    return Vault.open({ ...options, passphrase: await promptPassphrase({ confirm: false }) });
  }
}

/** Opens the vault for one command, and closes it after `use`. */
export async function withOpenVault(
  command: Command,
  use: (vault: Vault) => Promise<void>,
  more: Partial<OpenOptions> = {},
): Promise<void> {
  const vault = await open(settingsOf(command), more);
  try {
    await use(vault);
  } finally {
    clearProgress();
    await vault.close();
  }
}

/** As `withOpenVault`. It also gives the options that show a call's progress and let Ctrl-C stop it. */
export function withVault(
  command: Command,
  use: (vault: Vault, work: WorkOptions) => Promise<void>,
  more: Partial<OpenOptions> = {},
): Promise<void> {
  const start = (vault: Vault): Promise<void> => {
    interruption.listen();
    return use(vault, { signal: interruption.signal, onProgress: showProgress });
  };
  return withOpenVault(command, start, more);
}
