import type { Command } from 'commander';
import type { Column } from '../../table/schema.js';
import { counted } from '../../units.js';
import type { ImportOptions } from '../../vault/imports/import-options.js';
import { examples, parseCount } from '../flags.js';
import { addInputFlags, inputFrom, readOptionsFrom, type InputFlags } from '../input-flags.js';
import { printRows } from '../rows.js';
import { withVault } from '../settings.js';
import { say } from '../terminal.js';

type Flags = InputFlags &
  Pick<ImportOptions, 'append' | 'alter' | 'replace' | 'sketch' | 'key'> & { dryRun?: boolean };

export function addImport(program: Command): void {
  const command = program
    .command('import')
    .description('encrypt CSV, JSON, Parquet or workbook files into a table')
    .argument('<table>')
    .argument('<file...>', 'files, globs or a folder; or - for standard input')
    .option('--append', 'add the rows to a table that exists')
    .option('--alter', 'with --append: widen types and add columns as the input needs')
    .option('--replace', 'replace the table if it exists')
    .option('--dry-run', 'show the types, the notes and the first rows, and store nothing')
    .option('--sketch <count>', 'let `diff` name up to this many differences', parseCount)
    .option('--key <column>', 'the column that identifies a row to `diff`');
  addInputFlags(command).action((name: string, files: string[], flags: Flags) =>
    withVault(command, async (vault, work) => {
      const { append, alter, replace, sketch, key } = flags;
      const options = { ...readOptionsFrom(flags), append, alter, replace, sketch, key, ...work };
      const input = inputFrom(files);
      if (flags.dryRun) {
        const preview = await vault.preview(name, input, { ...options, decimals: 'string' });
        say(`Would import ${counted(preview.rows, 'row')} into ${name}. Nothing was stored.`);
        sayGuesses(preview.columns, preview.notes);
        await printRows(preview.columns, preview.firstRows, {});
        return;
      }
      const { rows, notes, table } = await vault.import(name, input, options);
      const total = append ? ` It now has ${counted(table.rows, 'row')}.` : '';
      say(`Imported ${counted(rows, 'row')} into ${table.name}.${total}`);
      sayGuesses(table.columns, notes);
    }),
  );
  examples(
    command,
    'import people people.csv',
    'import sales sales/ --dry-run',
    'import ledger book.xlsx --sheet 2024 --type amount=decimal',
    'import people more.jsonl --append --alter',
    'import people people.csv --replace --type zip=text --sketch 100 --key id',
  );
}

function sayGuesses(columns: readonly Column[], notes: readonly string[]): void {
  for (const column of columns) say(`  ${column.type.padEnd(9)}  ${column.name}`);
  notes.forEach(say);
}
