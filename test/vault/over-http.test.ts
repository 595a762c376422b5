import { afterAll, beforeAll, expect, test } from 'vitest';
import { startMockServer, TRANSIENT_FAULTS, type MockServer } from '../../server-mock/index.js';
import { generateKey, Vault } from '../../src/index.js';
import { byId, exported, KiB, people, rowsOf, totals } from '../support/vault.js';

let server: MockServer;
beforeAll(async () => void (server = await startMockServer()));
afterAll(() => server.close());

function settings(scheme: string, prefix: string) {
  const { endpoint, credentials, region, bucket } = server;
  const store = `${scheme}://${bucket}/${prefix}`;
  const retry = { baseDelayMs: 0.1 };
  return {
    store,
    endpoint,
    credentials,
    region,
    retry,
    key: generateKey(),
    stateDir: false as const,
    memory: 256 * KiB,
  };
}

test.each(['s3', 'minio'])(
  'through %s, with a fifth of requests failing, nothing is lost or doubled',
  { tags: ['slow'] },
  async (scheme) => {
    const stop = server.inject({ fault: TRANSIENT_FAULTS, rate: 0.2, seed: 3 });
    const vault = await Vault.create(settings(scheme, `flaky-${scheme}`));
    await vault.import('t', people(3000));
    for (let i = 0; i < 15; i++) await vault.import('t', people(2, 3000 + 2 * i), { append: true });
    await vault.query('UPDATE t SET age = age + 1');
    const rows = people(3030).map((row) => ({ ...row, age: row.age + 1 }));
    expect(await exported(vault, 't')).toEqual(rows);
    await vault.import('small', people(60));
    await vault.index('small', 'id');
    for (const plan of ['memory', 'classic', 'segmented'] as const) {
      const found = await rowsOf(vault, 'SELECT * FROM t WHERE id % 400 = 5', { plan, maxRows: 8 });
      expect(byId(found)).toEqual(rows.filter(({ id }) => id % 400 === 5));
    }
    for (let id = 0; id < 8; id++) {
      expect(
        await rowsOf(vault, `SELECT * FROM small WHERE id = ${id}`, { plan: 'index', maxRows: 1 }),
      ).toEqual(people(1, id));
    }
    await vault.gc({ graceMs: 0 });
    await vault.verify();
    stop();
    expect(server.trace.splice(0).filter(({ fault }) => fault).length).toBeGreaterThan(50);
    await vault.close();
  },
);

test("explain, stats and the server's own log agree", async () => {
  const vault = await Vault.create(settings('s3', 'counted'));
  await vault.import('t', people(3000));
  for (const plan of ['memory', 'classic', 'segmented'] as const) {
    server.trace.splice(0);
    const result = await vault.query('SELECT * FROM t WHERE id < 5', { plan, maxRows: 5 });
    const seen = totals(server.trace);
    expect(result.stats).toMatchObject(seen);
    expect(await vault.explain('SELECT 1 FROM t', { plan, maxRows: 5 })).toMatchObject(seen);
  }
  await vault.close();
});

test('a bucket that ignores conditions is refused, unless there is a single writer', async () => {
  server.ignoreConditions = true;
  const options = settings('s3', 'careless');
  await expect(Vault.create(options)).rejects.toThrow(/conditional writes.*singleWriter: true/);
  expect([...server.objects.keys()].filter((name) => name.startsWith('careless'))).toEqual([]);
  const vault = await Vault.create({ ...options, singleWriter: true });
  await vault.import('t', people(3));
  await expect(Vault.create({ ...options, singleWriter: true })).rejects.toThrow(/already a vault/);
  expect(await exported(vault, 't')).toEqual(people(3));
  server.ignoreConditions = false;
  await vault.close();
});

test('the memory plan needs no right to write', async () => {
  const vault = await Vault.create(settings('s3', 'read-only'));
  await vault.import('t', people(3));
  const stop = server.inject({
    fault: 'denied',
    when: ({ method }) => method === 'PUT' || method === 'DELETE',
  });
  expect(await rowsOf(vault, 'SELECT * FROM t')).toEqual(people(3));
  await expect(
    vault.query('SELECT * FROM t', { plan: 'classic', maxRows: 3 }),
  ).rejects.toMatchObject({ exitStatus: 6 });
  stop();
  await vault.close();
});
