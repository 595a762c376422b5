import { PassThrough, Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { ConflictError, InputError, splitStatements, Vault } from '../../src/index.js';
import { namesIn } from '../support/stores.js';
import { exported, intercepted, people, rowsOf, tracedVault } from '../support/vault.js';

async function bank(options = {}) {
  const setup = await tracedVault(options);
  await setup.vault.import('accounts', [
    { id: 1, balance: 100 },
    { id: 2, balance: 0 },
  ]);
  await setup.vault.import('log', [{ entry: 0 }]);
  const other = await Vault.open(setup.settings);
  const balances = async (vault = other) =>
    (await rowsOf(vault, 'SELECT balance FROM accounts ORDER BY id')).map((row) => row.balance);
  const version = async () => (await other.history({ limit: 1 }))[0].version;
  return { ...setup, other, balances, version };
}

const PAY = 'UPDATE accounts SET balance = balance + $1 WHERE id = $2';

describe('one handle', () => {
  test('runs overlapping writes in the order of the calls, at the cost of writes in turn', async () => {
    const [together, inTurn] = [await bank(), await bank()];
    const writes = (vault: Vault) =>
      Array.from(
        { length: 12 },
        (_, i) => () =>
          i % 2
            ? vault.query('INSERT INTO log VALUES ($1)', [i])
            : vault.query('UPDATE accounts SET balance = balance * 2 + $1', [i]),
      );
    const overlapped = await together.observe(() =>
      Promise.all(writes(together.vault).map((write) => write())),
    );
    const awaited = await inTurn.observe(async () => {
      for (const write of writes(inTurn.vault)) await write();
    });
    expect(overlapped.error).toBeUndefined();
    expect(overlapped.trace.length).toBe(awaited.trace.length);
    expect(await together.balances()).toEqual([6514, 114]);
    expect((await exported(together.vault, 'log')).map((row) => row.entry)).toEqual([
      0, 1, 3, 5, 7, 9, 11,
    ]);
  });

  test('lets overlapping lookups take turns at an index', async () => {
    const { vault, observe } = await tracedVault({ waitMs: 0 });
    const rows = people(200);
    await vault.import('t', rows);
    await vault.index('t', 'id');
    const lookUp = (id: number) =>
      rowsOf(vault, 'SELECT * FROM t WHERE id = $1', { params: [id], plan: 'index', maxRows: 1 });
    const ids = Array.from({ length: 20 }, (_, i) => 7 * i);
    const awaited = await observe(async () => {
      for (const id of ids) await lookUp(id);
    });
    const overlapped = await observe(() => Promise.all(ids.map(lookUp)));
    expect(overlapped.value).toEqual(ids.map((id) => [rows[id]]));
    expect(overlapped.trace.length).toBeLessThan(1.2 * awaited.trace.length);
  });

  test('lets overlapping readers of a saved result take turns', async () => {
    const { vault } = await tracedVault({ waitMs: 0 });
    await vault.import('t', people(5));
    await vault.query('SELECT id FROM t', { save: 'Kept', maxRows: 5 });
    const readers = [
      () => vault.page('kept', 1),
      () => vault.export('kept'),
      () => vault.query('TABLE kept'),
    ];
    const counts = [...readers, ...readers].map(
      async (read) => (await (await read()).toArray()).length,
    );
    expect(await Promise.all(counts)).toEqual(Array(6).fill(5));
  });

  test('goes on after a call that fails, or is aborted as it waits', async () => {
    const { vault, balances } = await bank();
    const stop = new AbortController();
    const calls = Promise.allSettled([
      vault.query(PAY, [1, 1]),
      vault.query(PAY, { params: [10, 1], signal: stop.signal }),
      vault.query('UPDATE accounts SET nothing = 1'),
      vault.query(PAY, [100, 1]),
    ]);
    stop.abort(new Error('enough'));
    expect(await calls).toMatchObject([
      { status: 'fulfilled' },
      { reason: { message: 'enough' } },
      { reason: { code: 'BAD_INPUT' } },
      { status: 'fulfilled' },
    ]);
    expect(await balances()).toEqual([201, 0]);
  });

  test("can be written to from an import's own input, and from a loop over its rows", async () => {
    const { vault, balances } = await bank();
    async function* paidAccounts() {
      for await (const row of await vault.export('accounts')) {
        await vault.query(PAY, [5, row.id]);
        yield row;
      }
    }
    await vault.import('paid', paidAccounts());
    expect(await balances()).toEqual([105, 5]);
    expect(await exported(vault, 'paid')).toHaveLength(2);
  });

  test('describes its tables with no request when asked to', async () => {
    const { vault, other, observe } = await bank();
    await other.drop('log');
    const { value, trace } = await observe(() => vault.tables({ refresh: false }));
    expect([value?.length, trace]).toEqual([2, []]);
    expect(await vault.tables()).toHaveLength(1);
  });
});

describe('vault.transaction', () => {
  test('makes one commit, in which each call has seen the earlier ones', async () => {
    const { vault, balances, version } = await bank();
    const before = await version();
    const total = await vault.transaction(async (tx) => {
      await tx.query(PAY, [-30, 1]);
      await tx.query(PAY, [30, 2]);
      await tx.import('receipts', [{ amount: 30 }]);
      await tx.query('INSERT INTO receipts VALUES (12)');
      await tx.drop('log');
      expect([await balances(), await balances(vault), await balances(tx as Vault)]).toEqual([
        [100, 0],
        [100, 0],
        [70, 30],
      ]);
      return (await tx.query('SELECT sum(amount) AS total FROM receipts')).toArray();
    });
    expect(total).toEqual([{ total: 42 }]);
    expect([await balances(), await version()]).toEqual([[70, 30], before + 1]);
    expect((await vault.tables()).map(({ name }) => name)).toEqual(['accounts', 'receipts']);
    await vault.gc({ graceMs: 0 });
    await vault.verify();
  });

  test('leaves nothing behind if its function throws, or swallows a failure', async () => {
    const { vault, memory, balances } = await bank();
    const stored = namesIn(memory, /./);
    const thrown = vault.transaction(async (tx) => {
      await tx.query(PAY, [1, 1]);
      throw new Error('no');
    });
    await expect(thrown).rejects.toThrow('no');
    const swallowed = vault.transaction(async (tx) => {
      await tx.query(PAY, [1, 1]);
      await tx.query('UPDATE accounts SET balance = 1 / balance').catch(() => undefined);
    });
    await expect(swallowed).rejects.toThrow(/was rolled back/);
    expect([await balances(), namesIn(memory, /./)]).toEqual([[100, 0], stored]);
  });

  test('waits for calls that were not awaited, and takes none once it has ended', async () => {
    const { vault, balances } = await bank();
    const tx = await vault.transaction((tx) => {
      void tx.query(PAY, [1, 1]);
      void tx.query(PAY, [2, 2]);
      return tx;
    });
    expect(await balances()).toEqual([101, 2]);
    await expect(tx.query(PAY, [1, 1])).rejects.toThrow('the transaction has ended');
  });

  test('can be called from the input of its own import, preview or diff', async () => {
    const { vault, other } = await bank();
    await vault.transaction(async (tx) => {
      async function* accounts() {
        await tx.query('INSERT INTO log VALUES (1)');
        yield* await tx.query('SELECT * FROM accounts');
      }
      expect((await tx.preview('copied', accounts())).rows).toBe(2);
      await tx.import('copied', accounts(), { sketch: 4, key: 'id' });
      expect(await tx.diff('copied', accounts())).toEqual([]);
    });
    expect(await exported(other, 'copied')).toEqual(await exported(other, 'accounts'));
    expect(await exported(other, 'log')).toHaveLength(4);
  });

  test('commits only when a stream has ended, and fails with it', async () => {
    const { vault, other } = await bank();
    const pipe = (text: string) =>
      vault.transaction(async (tx) => {
        const input = new PassThrough();
        tx.import('log', input, { append: true, format: 'csv' }).catch(() => undefined);
        await tx.query('INSERT INTO log VALUES (1)');
        setTimeout(() => input.end(text), 20);
      });
    await pipe('entry\n2\n');
    await expect(pipe('entry\nno number\n')).rejects.toThrow(/rolled back/);
    expect((await exported(other, 'log')).map((row) => row.entry)).toEqual([0, 1, 2]);
  });

  test('rolls back without waiting for a stream, whose import then stores nothing', async () => {
    const { vault, memory } = await bank();
    const stored = [...memory.objects.keys()];
    const input = new PassThrough();
    let importing: Promise<unknown> | undefined;
    const failed = vault.transaction((tx) => {
      importing = tx.import('late', input, { format: 'csv' });
      throw new Error('never mind');
    });
    await expect(failed).rejects.toThrow('never mind');
    input.end('entry\n2\n');
    await expect(importing).rejects.toThrow('the transaction has ended');
    expect([...memory.objects.keys()]).toEqual(stored);
  });

  test('takes turns with the other writes of its handle', async () => {
    const { vault, balances } = await bank();
    const double = () =>
      vault.transaction(async (tx) => {
        const [balance] = await balances(tx as Vault);
        await tx.query(PAY, [balance, 1]);
      });
    await Promise.all([double(), vault.query(PAY, [1, 1]), double(), double()]);
    expect(await balances()).toEqual([804, 0]);
  });

  test('does not hang on a write made past it', async () => {
    const { vault, balances } = await bank({ waitMs: 1 });
    await expect(vault.transaction(() => vault.query(PAY, [1, 1]))).rejects.toThrow(/through tx/);
    await vault.query(PAY, [2, 1]);
    expect(await balances()).toEqual([102, 0]);
  });

  test.each(['awaited', 'left to the commit'])(
    'does not hang on a write made past it by the input of an import that is %s',
    async (how) => {
      const { vault, other, balances } = await bank({ waitMs: 1 });
      async function* input() {
        yield { entry: 1 };
        await vault.query(PAY, [1, 1]);
      }
      const error = await vault
        .transaction(async (tx) => {
          const importing = tx.import('log', input(), { append: true });
          if (how === 'awaited') await importing;
          else importing.catch(() => undefined);
        })
        .catch((error) => error);
      expect(how === 'awaited' ? error : error.cause).toMatchObject({
        name: 'ConflictError',
        message: expect.stringContaining('through tx'),
      });
      await vault.query(PAY, [2, 1]);
      expect([await balances(), await exported(other, 'log')]).toEqual([[102, 0], [{ entry: 0 }]]);
    },
  );

  test('keeps a write waiting for as long as an import is storing its stream', async () => {
    const { settings, memory, balances } = await bank();
    let slow = false;
    const store = intercepted(memory, () => slow && new Promise((done) => setTimeout(done, 120)));
    const vault = await Vault.open({ ...settings, store, waitMs: 1 });
    const done = vault.transaction(async (tx) => {
      slow = true;
      await tx.import('log', Readable.from([{ entry: 1 }]), { append: true });
      slow = false;
    });
    await Promise.all([done, vault.query(PAY, [1, 1])]);
    expect(await balances()).toEqual([101, 0]);
  });

  test('refuses a savepoint that the rows of a running import could fall on either side of', async () => {
    const { vault } = await bank();
    const input = new PassThrough();
    await vault.query('BEGIN');
    await vault.query('SAVEPOINT before');
    const importing = vault.import('log', input, { append: true, format: 'csv' });
    for (const sql of ['SAVEPOINT during', 'ROLLBACK TO before']) {
      await expect(vault.query(sql)).rejects.toThrow(/still reading its stream/);
    }
    input.end('entry\n2\n');
    await importing;
    await vault.query('ROLLBACK TO before');
    await vault.query('COMMIT');
    expect(await exported(vault, 'log')).toEqual([{ entry: 0 }]);
  });

  test.each([
    ['wrote', 'INSERT INTO log VALUES (1)', 'INSERT INTO log VALUES (2)', ConflictError],
    ['read', 'SELECT * FROM log', 'DELETE FROM log', ConflictError],
    ['did not use', 'SELECT 1', 'DELETE FROM log', undefined],
  ])('meets another writer in a table that it %s', async (_, ours, theirs, refusal) => {
    const { vault, other, balances } = await bank();
    let log;
    const outcome = await vault
      .transaction(async (tx) => {
        await tx.query(ours);
        await tx.query(PAY, [1, 1]);
        await other.query(theirs);
        log = await exported(other, 'log');
      })
      .catch((error) => error.constructor);
    expect(outcome).toBe(refusal);
    expect(await balances()).toEqual([refusal ? 100 : 101, 0]);
    expect(await exported(vault, 'log')).toEqual(log);
  });

  test('is refused if another writer took its new name, or gc its uploads', async () => {
    const { vault, other, balances } = await bank();
    const named = vault.transaction(async (tx) => {
      await tx.import('new', [{ ours: 1 }]);
      await other.import('NEW', [{ theirs: 1 }]);
    });
    await expect(named).rejects.toThrow(/another writer created "new" first/);
    const collected = vault.transaction(async (tx) => {
      await tx.query(PAY, [1, 1]);
      await other.gc({ graceMs: 0 });
    });
    await expect(collected).rejects.toThrow(ConflictError);
    expect(await balances()).toEqual([100, 0]);
    await vault.verify();
  });
});

describe('BEGIN', () => {
  test('takes in the calls that follow, awaited or not, with savepoints', async () => {
    const { vault, balances, version } = await bank();
    const before = await version();
    const { statements } = splitStatements(`
      begin isolation level serializable; -- it's ; no statement
      UPDATE accounts SET balance = 1 WHERE id = 1;
      SAVEPOINT "a;b";
      UPDATE accounts SET balance = 2;
      SELECT 1 / 0;
      SELECT 1;
      ROLLBACK TO "a;b";
      UPDATE accounts SET balance = 3 WHERE id = 2;
      RELEASE SAVEPOINT "a;b";
      END WORK;`);
    const outcomes = await Promise.all(
      statements.map((sql) =>
        vault.query(sql).then(
          ({ command }) => command,
          ({ message }) => message,
        ),
      ),
    );
    expect(outcomes).toEqual([
      ...['BEGIN', 'UPDATE', 'SAVEPOINT', 'UPDATE'],
      ...[expect.stringMatching(/by zero/), expect.stringMatching(/takes only ROLLBACK/)],
      ...['ROLLBACK', 'UPDATE', 'RELEASE', 'COMMIT'],
    ]);
    expect([await balances(), await version()]).toEqual([[1, 3], before + 1]);
  });

  test('is undone by ROLLBACK, by a failure and by close', async () => {
    const { vault, memory, balances } = await bank();
    const stored = namesIn(memory, /./);
    const begin = () => Promise.all([vault.query('BEGIN'), vault.query(PAY, [1, 1])]);
    await begin();
    expect(vault.transactionState).toBe('open');
    await expect(vault.gc()).rejects.toThrow('gc cannot run inside a transaction');
    await vault.query('ROLLBACK');
    await begin();
    await expect(vault.query('SELEC')).rejects.toThrow(InputError);
    expect(vault.transactionState).toBe('failed');
    await expect(vault.query('COMMIT')).rejects.toThrow(/was rolled back/);
    expect(vault.transactionState).toBe('none');
    await begin();
    await vault[Symbol.asyncDispose]();
    expect([await balances(), namesIn(memory, /./)]).toEqual([[100, 0], stored]);
  });

  test('READ ONLY reads one version throughout, and writes nothing', async () => {
    const { vault, other, balances } = await bank();
    await vault.query('START TRANSACTION READ ONLY');
    await other.query(PAY, [1, 1]);
    expect(await balances(vault)).toEqual([100, 0]);
    await expect(vault.query(PAY, [1, 1])).rejects.toThrow(/READ ONLY/);
  });
});

test.each([
  ["SELECT ';'; /* ; */ ;SELECT $a$;$a$ -- ;", ["SELECT ';'"], 'SELECT $a$;$a$ -- ;'],
  ['a; -- done', ['a'], ''],
  ['a; /* not done;', ['a'], ' /* not done;'],
  ["a; E'\\';", ['a'], "E'\\';"],
])('%s is split outside its quotes and comments', (text, statements, rest) => {
  expect(splitStatements(text)).toEqual({ statements, rest });
});
