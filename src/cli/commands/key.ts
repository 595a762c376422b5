import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../errors.js';
import type { KeyOptions } from '../../vault/options.js';
import { addOutputFlags, examples, type OutputFlags } from '../flags.js';
import { columnsFrom, printRows } from '../rows.js';
import { ensureKeyFile, settingsOf, withVault } from '../settings.js';
import { canPrompt, promptPassphrase, say } from '../terminal.js';

export function addKeyCommands(program: Command): void {
  const key = program
    .command('key')
    .description('add, remove or list the keys that open the vault');
  examples(key, 'key add backup.key', 'key list', 'key remove 1f3a9c20');

  const add = key
    .command('add')
    .description('let another key file, or a passphrase, open the vault')
    .argument('[key-file]', 'created if absent; without it, HUSHTABLE_NEW_PASSPHRASE or a prompt');
  add.action((keyFile: string | undefined) =>
    withVault(add, async (vault) => {
      const { id, kind } = await vault.addKey(await newSecret(add, keyFile));
      say(`Added the ${kind} ${id}.`);
    }),
  );
  examples(add, 'key add backup.key', 'key add');

  const remove = key
    .command('remove')
    .description('stop a key from opening the vault')
    .argument('<id>');
  remove.action((id: string) =>
    withVault(remove, async (vault) => {
      await vault.removeKey(id);
      say(
        `Removed ${id}. Whoever has used it, or kept an old manifest, can still decrypt the vault: ` +
          'to shut them out, use `hushtable copy` with a new key.',
      );
    }),
  );
  examples(remove, 'key remove 1f3a9c20');

  const list = key.command('list').description('list the keys');
  addOutputFlags(list).action((flags: OutputFlags) =>
    withVault(list, async (vault) => {
      const rows = (await vault.keys()).map(({ id, kind, current }) => [id, kind, current]);
      await printRows(columnsFrom({ id: 'text', kind: 'text', current: 'boolean' }), rows, flags);
    }),
  );
  examples(list, 'key list');
}

async function newSecret(command: Command, keyFile: string | undefined): Promise<KeyOptions> {
  if (keyFile !== undefined) {
    if (/\s/.test(basename(keyFile)) && !existsSync(keyFile)) {
      throw new InputError(
        'that is no key file; to add a passphrase, run `key add` with no argument',
      );
    }
    await ensureKeyFile(keyFile, settingsOf(command));
    return { keyFile };
  }
  const passphrase = process.env.HUSHTABLE_NEW_PASSPHRASE;
  if (passphrase) return { passphrase };
  if (canPrompt()) return { passphrase: await promptPassphrase({ confirm: true }) };
  throw new InputError('name a key file to add, or set HUSHTABLE_NEW_PASSPHRASE');
}
