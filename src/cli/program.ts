import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { addAudit } from './commands/audit.js';
import { addCopy } from './commands/copy.js';
import { addCompare } from './commands/compare.js';
import { addCompletion } from './commands/completion.js';
import { addDemo } from './commands/demo.js';
import { addDescribe } from './commands/describe.js';
import { addDiff } from './commands/diff.js';
import { addDrop } from './commands/drop.js';
import { addExplain } from './commands/explain.js';
import { addExport } from './commands/export.js';
import { addGc } from './commands/gc.js';
import { addHistory } from './commands/history.js';
import { addImport } from './commands/import.js';
import { addIndex } from './commands/index.js';
import { addInit } from './commands/init.js';
import { addKeyCommands } from './commands/key.js';
import { addMock } from './commands/mock.js';
import { addPage } from './commands/page.js';
import { addQuery } from './commands/query.js';
import { addRepair } from './commands/repair.js';
import { addRestore } from './commands/restore.js';
import { addShell } from './commands/shell.js';
import { addSingleWriter } from './commands/single-writer.js';
import { addTables } from './commands/tables.js';
import { addVacuum } from './commands/vacuum.js';
import { addVerify } from './commands/verify.js';
import { examples, parseSize } from './flags.js';
import { packageFile } from './package.js';
import { say } from './terminal.js';

const COMMANDS = [
  ...[addDemo, addInit, addImport, addShell, addQuery, addExplain, addTables, addDescribe],
  ...[addExport, addDrop, addIndex, addPage, addDiff, addAudit, addHistory, addRestore, addVerify],
  ...[addRepair, addCopy, addGc, addVacuum, addKeyCommands, addSingleWriter, addMock, addCompare],
  addCompletion,
];

const EXIT_STATUSES = `
Exit status:
  0 done    1 internal error, or the traces differ    2 bad usage, SQL or input
  3 bound exceeded    4 wrong key    5 tampering or damage
  6 store unavailable    7 conflict`;

/** Commander's message in one line, without the value of an unknown flag, which may be a secret. */
function usageError(text: string): string {
  if (/unknown option '--\s/.test(text)) return 'put -- before SQL that starts with a comment';
  const line = text
    .trim()
    .replace(/^error: /, '')
    .replace('\n(', ' (');
  return line.replace(/(unknown option '[^=]*)=.*'/s, "$1'");
}

export function buildProgram(): Command {
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as {
    version: string;
  };
  const program = new Command('hushtable')
    .description('Encrypted SQL tables whose server learns neither the data nor the question.')
    .version(version)
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text) => say(`hushtable: ${usageError(text)}`) })
    .addOption(
      new Option('--store <url>', 'a folder, s3://bucket/prefix or minio://bucket/prefix')
        .env('HUSHTABLE_STORE')
        .default('./hushtable-data'),
    )
    .option(
      '--key-file <file>',
      'the key (env: HUSHTABLE_KEY_FILE; default: in your config folder)',
    )
    .option('--ask-passphrase', 'prompt for a passphrase (or set HUSHTABLE_PASSPHRASE)')
    .option('--endpoint <url>', 'an S3 server other than AWS (env: AWS_ENDPOINT_URL)')
    .addOption(
      new Option('--sse <kind>', 'ask S3 to encrypt each object too (env: HUSHTABLE_SSE)').choices([
        'AES256',
        'aws:kms',
        'aws:kms:dsse',
      ]),
    )
    .option('--sse-kms-key-id <key>', 'the KMS key for --sse (env: HUSHTABLE_SSE_KMS_KEY_ID)')
    .option(
      '--checksum',
      'send a checksum with each write, as Object Lock demands (env: HUSHTABLE_CHECKSUM=1)',
    )
    .option('--memory <size>', 'the memory budget, from 256KiB (default: 64MiB)', parseSize)
    .addOption(
      new Option('--cache <folder>', 'keep sealed pages here, to download them once').env(
        'HUSHTABLE_CACHE',
      ),
    )
    .addOption(
      new Option('--cache-size <size>', 'the most that it holds (default: 1GiB)')
        .env('HUSHTABLE_CACHE_SIZE')
        .argParser(parseSize),
    );
  for (const add of COMMANDS) add(program);
  examples(
    program,
    'demo',
    'init',
    'import people people.csv',
    'shell',
    `query "SELECT count(*) FROM people"`,
  );
  return program.addHelpText('after', EXIT_STATUSES);
}
