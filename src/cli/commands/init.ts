import type { Command } from 'commander';
import { defaultKeyFile } from '../../store/local-files.js';
import { examples } from '../flags.js';
import { ensureKeyFile, namedKey, settingsOf, vaultOptions } from '../settings.js';
import { say } from '../terminal.js';

export function addInit(program: Command): void {
  const command = program
    .command('init')
    .description('create a vault, and a key file if there is none')
    .option('--single-writer', 'allow a server with no conditional writes: one client at a time')
    .action((flags: { singleWriter?: boolean }) => init(command, flags.singleWriter));
  examples(
    command,
    'init',
    'init --store s3://my-bucket/vault --key-file vault.key',
    'init --ask-passphrase',
  );
}

async function init(command: Command, singleWriter: boolean | undefined): Promise<void> {
  const { Vault } = await import('../../vault/vault.js');
  const { assertNoVault } = await import('../../vault/connect.js');
  const { openStore } = await import('../../store/open.js');
  const settings = settingsOf(command);
  const store = await openStore(settings.store, settings);
  // Checked first, so that a refusal leaves no new key behind. A key file is never deleted.
  await assertNoVault(store).finally(() => store.close?.());

  const secret = (await namedKey(settings, true)) ?? { keyFile: defaultKeyFile() };
  const { keyFile } = secret;
  const isOldKey = keyFile !== undefined && !(await ensureKeyFile(keyFile, settings));
  const vault = await Vault.create({ ...vaultOptions(settings), ...secret, singleWriter });
  await vault.close();
  say(`Created a vault at ${store.location}.`);
  if (isOldKey) say(`It opens with the key in ${keyFile}.`);
}
