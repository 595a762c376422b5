import { describe, expect, test } from 'vitest';
import { ConflictError, InputError, IntegrityError, StoreError } from '../../src/errors.js';
import { Oram } from '../../src/oram/index.js';
import { sweepPersistent, verifyPersistent } from '../../src/oram/persistent/persistent-oram.js';
import { HEAD_BYTES } from '../../src/oram/persistent/entry.js';
import {
  packMark,
  unpackMark,
  type SeenVersion,
} from '../../src/oram/persistent/rollback-guard.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { seeded } from '../support/random.js';
import { HoardingServer } from './hostile.js';
import {
  copyOf,
  created,
  key,
  marking,
  open,
  outline,
  session,
  shaped,
  settingsFor,
  storedOram,
} from './support.js';

function oneNumber(text?: string) {
  return {
    get: async () => (text === undefined ? undefined : (JSON.parse(text) as number)),
    set: async (number: number) => {
      expect(Number.isSafeInteger(number) && number > Number(text ?? 0)).toBe(true);
      text = JSON.stringify(number);
    },
  };
}

function wholeVersions(newest?: SeenVersion) {
  return { newest: async () => newest, advance: async (next: SeenVersion) => void (newest = next) };
}

const small = shaped([{ blocks: 16, blockBytes: 8, cached: 1, tiers: [2, 1] }]);
const shape = { blocks: 512, blockBytes: 64, batchesPerCommit: 3 };
const filled = (value: number) => new Uint8Array(shape.blockBytes).fill(value);

test('a failed write that the server kept cannot undo a later commit of the same numbers', async () => {
  const server = new HoardingServer();
  let failing = false;
  const store = server.connect((method, name) => {
    if (!failing || method !== 'PUT' || !name.startsWith('log/')) return false;
    failing = false;
    return 'shown';
  });
  const options = { store, key, leaseMs: 0, seen: oneNumber() };
  const first = await Oram.create({ ...options, ...shape });
  const start = server.log;
  failing = true;
  await expect(first.read(1)).rejects.toThrow(StoreError);
  const kept = server.log;

  server.show(start);
  const second = await Oram.open(options);
  await second.write(1, filled(7));
  await second.commit();
  expect([...server.log.keys()].at(-1)).toBe([...kept.keys()].at(-1));

  server.show(kept);
  await expect(Oram.open(options)).rejects.toThrow(/rolled back to another history/);
  await expect(second.read(1)).rejects.toThrow(IntegrityError);
});

describe.each([
  ['one number', oneNumber],
  ['whole versions', wholeVersions],
])('a client that keeps %s', (_, newSeen) => {
  test('knows its own history from another after any number of commits by others', async () => {
    const store = await created(small);
    const fork = copyOf(store);
    const seen = newSeen();
    await session(store, [marking(1, 1)], { seen });
    const frozen = { ...seen, ['get' in seen ? 'set' : 'advance']: async () => undefined };
    const outlines = new Set<string>();
    // A page of the lineage holds 64 sessions here, and a header 7.
    for (let commits = 1; commits <= 72; commits++) {
      const traced = recordTrace(store);
      await session(traced, [marking(2, 2)]);
      outlines.add(outline(traced.trace).join('\n'));
      await session(fork, [marking(2, 2)]);
      if (commits > 9 && commits < 60) continue;
      await open(store, { seen: frozen });
      await expect(open(fork, { seen })).rejects.toThrow(/another history/);
    }
    expect(outlines.size).toBe(1);
    expect((await sweepPersistent({ ...settingsFor(store), graceMs: 0 })).objects).toBe(0);
    expect((await verifyPersistent(settingsFor(store))).objects).toBe(store.objects.size);

    const [oldest] = [...store.objects.keys()].filter((name) => name.includes('lineage'));
    store.objects.delete(oldest);
    await expect(open(store, { seen })).rejects.toThrow(`lost the object ${oldest}`);
    await expect(verifyPersistent(settingsFor(store))).rejects.toThrow(IntegrityError);
  });

  test('finds its entry under many failed recoveries, before and after they are committed', async () => {
    const store = await created(small);
    const fork = copyOf(store);
    const [early, late] = [newSeen(), newSeen()];
    await (await open(store, { seen: early })).access(0, [{ address: 1 }]);
    await open(store, { seen: late });
    await (await open(fork)).access(0, [{ address: 1 }]);
    for (const history of [store, fork]) {
      const noNodes = recordTrace(history);
      noNodes.get = (name, options) =>
        /log|lineage/.test(name) ? history.get(name, options) : Promise.reject(new StoreError(''));
      for (let i = 0; i < 70; i++)
        await expect(session(noNodes, [{ address: 2 }])).rejects.toThrow();
    }
    for (const seen of [early, late]) {
      await expect(open(fork, { seen })).rejects.toThrow(/another history/);
      await open(store, { seen });
      for (const history of [store, fork]) await session(history, [{ address: 2 }]);
    }
  });

  test('is not locked out after it slept while another took over and cleaned up', async () => {
    const inner = await created(small);
    const store = recordTrace(inner);
    const seen = newSeen();
    const sleeper = await open(store, { seen });
    await sleeper.access(0, [marking(1, 1)]);
    await session(inner, [marking(2, 2)]);
    await sweepPersistent({ ...settingsFor(inner), graceMs: 0 });
    store.trace.splice(0);
    await expect(sleeper.access(0, [{ address: 7 }])).rejects.toThrow(ConflictError);
    expect(store.trace.filter(({ name }) => !name.includes('log/'))).toEqual([]);
    expect((await session(store, [{ address: 2 }], { seen }))[0]!.at(-1)).toBe(2);
  });

  test('reads no path from a state that another of its processes has left behind', async () => {
    const store = await created(small);
    const fork = recordTrace(copyOf(store));
    const seen = newSeen();
    const stale = await open(fork, { seen });
    await (await open(store, { seen })).access(0, [{ address: 1 }]);
    await expect(stale.access(0, [{ address: 1 }])).rejects.toThrow(IntegrityError);
    expect(fork.trace.filter(({ name }) => !/log|lineage/.test(name))).toEqual([]);
  });
});

test('a bare log number, as format 1 stored, still guards, and gives way to a full mark', async () => {
  const { memory: store, key } = await storedOram(1);
  const head = Math.max(...[...store.objects.keys()].map((name) => +name.split('log/')[1] || 0));
  for (const keeping of [
    (version: number) => oneNumber(String(version)),
    (version: number) => wholeVersions({ version, token: 'log' }),
  ]) {
    const [ours, fork] = [copyOf(store), copyOf(store)];
    await expect(open(ours, { key, seen: keeping(head + 1) })).rejects.toThrow(/rolled back/);
    const seen = keeping(head);
    await session(ours, [marking(1, 1)], { key, seen });
    for (let i = 0; i < 2; i++) await session(fork, [marking(1, 2)], { key });
    await expect(open(fork, { key, seen })).rejects.toThrow(/another history/);
    await open(ours, { key, seen });
    await open(ours, { key, seen: keeping(head) });
  }
});

test('marks pack into safe integers that grow with the log number, and unpack again', () => {
  let before = 10 ** 12;
  for (const number of [1, 2, 3, 4, 1023, 1024, 2 ** 31, 10 ** 12 - 1]) {
    for (const fingerprint of ['0'.repeat(64), '01'.repeat(32), '1'.repeat(64)]) {
      const packed = packMark({ number, fingerprint });
      expect(Number.isSafeInteger(packed) && packed > before).toBe(true);
      const bits = 48 - number.toString(2).length;
      expect(unpackMark(packed)).toEqual({ number, fingerprint: fingerprint.slice(0, bits) });
      before = packed;
    }
  }
});

test('a damaged number is an error, never a pass', async () => {
  const store = await created(small);
  for (const damaged of [NaN, -1, 1.5, 'seven']) {
    const seen = { get: async () => damaged, set: async () => undefined };
    await expect(open(store, { seen })).rejects.toThrow(InputError);
  }
});

test(
  'a server that keeps, hides and replays whatever it was sent undoes no commit and sees no path twice',
  { tags: ['slow'] },
  async () => {
    const tally = { commits: 0, refusals: 0, failures: 0, replayedReads: 0 };
    for (let seed = 1; seed <= (process.env.HUSHTABLE_TEST_FULL ? 150 : 8); seed++) {
      const { below, pick } = seeded(seed);
      const server = new HoardingServer();
      const read = new Set<string>();
      let troubled = false;
      let recovering = false;
      const store = server.connect((method, name, bytes) => {
        // A recovery starts with an entry that has no body, and every other batch with an intent.
        if (method === 'PUT' && name.startsWith('log/')) recovering = bytes === HEAD_BYTES;
        if (method === 'GET' && /^\d/.test(name)) {
          expect(recovering || !read.has(name), `seed ${seed}: ${name} was read twice`).toBe(true);
          if (read.has(name)) tally.replayedReads++;
          read.add(name);
        }
        if (!troubled) return false;
        if (method !== 'PUT' && below(40) === 0) server.show(pick(server.logs));
        return below(name.startsWith('log/') ? 7 : 30) === 0 && pick(['hidden', 'shown'] as const);
      });
      const options = { store, key, leaseMs: 0, waitMs: 0, seen: oneNumber() };
      await (await Oram.create({ ...options, ...shape })).close();

      /** What each block may hold: the last sure write, and later ones whose commit failed. */
      const possible = [[0], [0], [0]];
      let value = 0;
      const turn = async () => {
        const oram = await Oram.open(options);
        const left = new Map<number, number>();
        try {
          for (let accesses = 1 + below(3); accesses > 0; accesses--) {
            const address = below(possible.length);
            if (below(2) === 0) {
              await oram.write(address, filled(++value));
              left.set(address, value);
              continue;
            }
            const [found] = await oram.read(address);
            const allowed = left.has(address) ? [left.get(address)] : possible[address];
            expect(allowed, `seed ${seed}: a commit was lost`).toContain(found);
            if (!left.has(address)) possible[address] = [found];
          }
          if (below(5) === 0) return;
          for (const [address, value] of left) possible[address].push(value);
          await oram.commit();
          for (const [address, value] of left) possible[address] = [value];
          tally.commits++;
        } finally {
          await oram.close();
        }
      };
      /** A client with no state, which the server can lead down any branch. */
      const stranger = async () => {
        const oram = await Oram.open({ store: server.connect(() => false), key, leaseMs: 0 });
        for (let commits = 1 + below(4); commits > 0; commits--) {
          await oram.write(9, filled(1));
          await oram.commit();
        }
      };

      for (let step = 0; step < 30; step++) {
        const recent = () => pick(server.logs.slice(-16));
        if (below(2) === 0) server.show(pick([recent(), pick(server.logs)]));
        if (below(8) === 0) server.show(new Map([...recent(), ...recent()]));
        if (below(4) === 0) await stranger().catch(expectedError);
        troubled = below(3) > 0;
        const error = await turn().catch(expectedError);
        if (error instanceof StoreError) tally.failures++;
        if (!(error instanceof IntegrityError)) continue;
        tally.refusals++;
        // The client is never locked out: it accepts some true history.
        troubled = false;
        const accepts = (log: (typeof server.logs)[0]) => {
          server.show(log);
          return Oram.open(options).then(Boolean, (error) => !expectedError(error));
        };
        const histories = [...server.histories.values()];
        while (!(await accepts(histories.pop()!)))
          expect(histories, `seed ${seed}`).not.toEqual([]);
      }
    }
    for (const count of Object.values(tally)) expect(count).toBeGreaterThan(10);
  },
);

function expectedError(error: unknown) {
  if ([StoreError, IntegrityError, ConflictError].some((kind) => error instanceof kind))
    return error;
  throw error;
}
