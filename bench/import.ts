import { createReadStream, statSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { finished } from 'node:stream/promises';
import { parse } from 'csv-parse';
import { parse as parseWhole } from 'csv-parse/sync';
import { formatDate } from '../src/table/types/values.js';
import { workbook, zip } from '../test/formats/archives.js';
import { formatBytes, formatCount } from '../src/units.js';
import { csvFile, markdown, medians, newVault, ratio, seconds } from './tools.js';

const HEADER = 'id,email,city,day,quantity,price,paid,note';
const FORM_ROWS = 50_000;
const CITIES = ['Oslo', 'São Paulo', '"Washington, DC"', 'Nairobi', 'Kraków', 'Auckland'];

function order(id: number, [a, b, c, d]: Uint32Array): string {
  const price = ((b % 100_000) / 100).toFixed(2);
  const note = d % 4 === 0 ? '' : `ordered through channel ${d % 97}`;
  const day = formatDate(15_000 + (c % 5000));
  return `${id},user${a % 1e6}@example.org,${CITIES[a % 6]},${day},${b % 50},${price},${c % 2 === 0},${note}`;
}

export async function benchImport(): Promise<string> {
  return [await againstParser(), await otherForms()].join('\n\n');
}

/** Importing 100 MB of CSV, against one bare pass of a parser. */
async function againstParser(): Promise<string> {
  const file = await csvFile('orders', HEADER, 1_160_000, order);
  const vault = await newVault('import');
  const [ours, bare] = await medians(3, [
    () => vault.import('orders', file, { replace: true }),
    () => finished(createReadStream(file).pipe(parse()).resume()),
  ]);
  const { storedBytes } = await vault.describe('orders');
  const { size } = statSync(file);
  return markdown(
    [`A CSV of ${(size / 1e6).toFixed(0)} MB`, 'Ratio'],
    [
      [
        'Import, over one bare csv-parse pass',
        `${ratio(ours, bare)} (${seconds(ours)} and ${seconds(bare)})`,
      ],
      ['Stored size, over the CSV', `${ratio(storedBytes!, size)} (${formatBytes(storedBytes!)})`],
    ],
  );
}

/** The same rows in each form that import takes, against plain CSV. */
async function otherForms(): Promise<string> {
  const file = await csvFile('few-orders', HEADER, FORM_ROWS, order);
  const csv = await readFile(file);
  const objects = parseWhole<Record<string, string | number>>(csv, { columns: true, cast: true });
  const forms = {
    'CSV in a ZIP archive': zip({ 'orders.csv': csv }),
    'JSON Lines': objects.map((row) => JSON.stringify(row)).join('\n'),
    'JSON in a wrapping object': JSON.stringify({ status: 'ok', results: objects }),
    Workbook: workbook([HEADER.split(','), ...objects.map((row) => Object.values(row))]),
  };
  const paths = Object.values(forms).map((content, form) => {
    writeFileSync(`${file}.form${form}`, content);
    return `${file}.form${form}`;
  });
  const vault = await newVault('import-forms');
  const [plain, ...others] = await medians(
    3,
    [file, ...paths].map((path) => () => vault.import('orders', path, { replace: true })),
  );
  return markdown(
    [`${formatCount(FORM_ROWS)} rows`, `Import, over plain CSV (${seconds(plain)})`],
    Object.keys(forms).map((form, at) => [form, ratio(others[at], plain)]),
  );
}
