import { createDecipheriv } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { deriveKey } from '../src/crypto/sealer.js';
import { openStore } from '../src/store/open.js';
import { objectName, sealedPageBytes, type TableLayout } from '../src/table/layout.js';
import { pagePlace, scanWithin } from '../src/table/scan.js';
import { formatBytes, formatCount } from '../src/units.js';
import { openVault } from '../src/vault/connect.js';
import { CallContext } from '../src/vault/calls/context.js';
import {
  dataset,
  drain,
  expectEqual,
  FOLDER,
  markdown,
  medians,
  newVault,
  ratio,
  vaultOptions,
} from './tools.js';

const QUERIES = [
  'SELECT * FROM flights WHERE delay > 180',
  `SELECT * FROM flights WHERE origin = 'SFO' AND destination = 'JFK'`,
  `SELECT * FROM flights WHERE origin LIKE 'S%' AND delay > 60 AND distance > 1000`,
  'SELECT origin, count(*), avg(delay) FROM flights GROUP BY origin',
];

/** Reads each object and decrypts each page, with nothing of hushtable's but the keys. */
function decryptFiles({ shape, extents: [extent] }: TableLayout, masterKey: Uint8Array): void {
  const key = deriveKey(masterKey, `tables/${extent.id}`);
  const size = sealedPageBytes(shape);
  for (let object = 0; object * extent.pagesPerObject < extent.pages; object++) {
    const name = objectName(extent, object);
    const data = readFileSync(join(FOLDER, 'flights', name));
    for (let at = 0; at < data.length; at += size) {
      const cipher = createDecipheriv('aes-256-gcm', key, data.subarray(at, at + 12));
      cipher.setAAD(Buffer.from(pagePlace(name, at / size)));
      cipher.setAuthTag(data.subarray(at + size - 16, at + size));
      cipher.update(data.subarray(at + 12, at + size - 16));
      cipher.final();
    }
  }
}

/** The `memory` plan on flights-3m, against bare decryption and against DuckDB on plaintext. */
export async function benchScan(): Promise<string> {
  const [parquet, csv] = [dataset('flights-3m.parquet'), join(FOLDER, 'flights.csv')];
  const duck = await (await DuckDBInstance.create()).connect();
  await duck.run(`COPY (FROM '${parquet}') TO '${csv}'`);
  const vault = await newVault('flights');
  const { table } = await vault.import('flights', parquet);

  const options = vaultOptions('flights');
  const connection = await openVault(await openStore(options.store), options);
  const context = (): CallContext => new CallContext(connection, options, {});
  const emptyScan = async (scan = context()): Promise<void> => {
    for await (const page of scanWithin(scan.reader(scan.manifest.tables[0]), scan.budget))
      void page;
  };

  const bare = (): void => decryptFiles(context().manifest.tables[0], connection.log.masterKey);

  const rows = [];
  for (const sql of QUERIES) {
    const inDuck = async (file: string): Promise<number> =>
      (await duck.runAndReadAll(sql.replace('flights', `'${file}'`))).currentRowCount;
    const found = (await drain(vault, sql)).rows;
    expectEqual(sql, found, await inDuck(csv));
    const query = (): Promise<unknown> => drain(vault, sql);
    // Two series, so that DuckDB's threads do not disturb the closer comparison.
    const near = await medians(31, [query, bare, emptyScan]);
    const far = await medians(7, [query, () => inDuck(csv), () => inDuck(parquet)]);
    const against = [near, far].flatMap(([ours, ...others]) =>
      others.map((time) => `${ratio(ours, time)} (${time.toFixed(0)} ms)`),
    );
    const [ours] = near;
    rows.push([`\`${sql}\``, formatCount(found), `${ours.toFixed(0)} ms`, ...against]);
  }
  const header = [
    'Query',
    'Rows',
    'Time',
    'Over read and decrypt',
    'Over an empty scan',
    'Over DuckDB, CSV',
    'Over DuckDB, Parquet',
  ];
  return `The table takes ${formatBytes(table.storedBytes!)}.\n\n${markdown(header, rows)}`;
}
