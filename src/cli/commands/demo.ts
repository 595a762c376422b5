import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { generateKey } from '../../crypto/sealer.js';
import type { TraceEntry } from '../../store/tracing/recording.js';
import { counted, formatBytes, formatCount, MiB } from '../../units.js';
import { examples } from '../flags.js';
import { interruption } from '../interruption.js';
import { packageFile } from '../package.js';
import { printRows } from '../rows.js';
import { aligned, print } from '../terminal.js';

/** The build copies it here from vega-datasets. */
const TABLE = 'dist/data/birdstrikes.csv';
const MAX_ROWS = 50;
const QUERIES = [
  `SELECT "Flight Date", "Wildlife Species", "Cost Total $" FROM strikes WHERE "Cost Total $" > 1000000`,
  `SELECT "Airport Name", "Speed IAS in knots" FROM strikes WHERE "Origin State" = 'Hawaii' AND "Speed IAS in knots" >= 200 LIMIT 3`,
];

export function addDemo(program: Command): void {
  const command = program
    .command('demo')
    .description('run two unlike queries on real data, and show that the server saw the same')
    .option('--csv', "only print the demo's table, to try the other commands on")
    .action(({ csv }: { csv?: boolean }) => (csv ? printTable() : demo()));
  examples(command, 'demo', 'demo --csv > strikes.csv');
}

function printTable(): void {
  process.stdout.write(readFileSync(packageFile(TABLE)));
}

async function demo(): Promise<void> {
  const { compareTraces, startMockServer } = await import('../../../server-mock/index.js');
  const { Vault } = await import('../../vault/vault.js');
  interruption.listen();
  const { signal } = interruption;
  const server = await startMockServer();
  const { endpoint, credentials, region, bucket } = server;
  let vault;
  try {
    print(`Started a mock S3 server at ${endpoint}. It logs every request, and keeps nothing.`);
    const store = `s3://${bucket}/demo`;
    const key = generateKey();
    vault = await Vault.create({
      store,
      endpoint,
      credentials,
      region,
      proxy: false,
      key,
      memory: MiB,
      stateDir: false,
    });
    const { rows } = await vault.import('strikes', packageFile(TABLE), { signal });
    print(
      `Encrypted and stored ${counted(rows, 'row')} of the FAA Wildlife Strike Database`,
      '(public domain, from vega-datasets).',
    );

    const traces = [];
    for (const [i, sql] of QUERIES.entries()) {
      print(
        '',
        `Query ${i + 1}, under the classic plan with a bound of ${MAX_ROWS} rows:`,
        `  ${sql}`,
        '',
      );
      server.trace.splice(0);
      const result = await vault.query(sql, {
        plan: 'classic',
        maxRows: MAX_ROWS,
        rowMode: 'array',
        decimals: 'string',
        signal,
      });
      await printRows(result.columns, result, { format: 'table' });
      traces.push({ label: `query ${i + 1}`, trace: server.trace.splice(0) });
    }

    // Overlapped requests reach a server in any order.
    const verdict = compareTraces(traces, { overlap: Infinity, fixed: /\/tables\// });
    const header = ['', 'GET', 'PUT', 'LIST', 'DELETE', 'down', 'up'];
    const totals = traces.map(({ label, trace }) => [label, ...tally(trace)]);
    print(
      '',
      'What the server saw, from its own log:',
      ...aligned([header, ...totals]),
      '',
      verdict.summary,
    );
    if (!verdict.indistinguishable) process.exitCode = 1;
  } finally {
    await vault?.close();
    await server.close();
  }
}

function tally(trace: TraceEntry[]): string[] {
  const of = (method: string): TraceEntry[] => trace.filter((entry) => entry.method === method);
  const bytes = (method: string): number => of(method).reduce((sum, entry) => sum + entry.size, 0);
  return [
    ...['GET', 'PUT', 'LIST', 'DELETE'].map((method) => formatCount(of(method).length)),
    ...['GET', 'PUT'].map((method) => formatBytes(bytes(method))),
  ];
}
