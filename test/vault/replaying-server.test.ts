/**
 * A server that keeps every object that it was ever sent, fails writes that it has kept, and shows
 * any mix of its past. Alice has a state folder. Bob has none, so he builds on whatever he is shown,
 * which gives the server real branches to offer her.
 */
import { mkdtempSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { HushtableError, MemoryStore, StoreError, Vault, type Store } from '../../src/index.js';
import { seeded } from '../support/random.js';
import {
  copyOf,
  exported,
  intercepted,
  KiB,
  people,
  rowsOf,
  tracedVault,
} from '../support/vault.js';

/** In the short list's histories, a check of log numbers alone lets a path be read twice. */
const SEEDS = process.env.HUSHTABLE_TEST_FULL
  ? Array.from({ length: 100 }, (_, i) => i + 1)
  : [3, 6, 7];
const STEPS = 40;
const ROWS = people(1000);
const NODE = /^orams\/\w+\/\d+\/\d+\//;

class ReplayingServer {
  readonly shown: MemoryStore;
  /** What the store held after each write, whether or not it admitted to that write. */
  readonly past: MemoryStore[] = [];
  readonly everSent: MemoryStore;
  nodesRead: string[] = [];
  #writesBeforeFailure = Infinity;
  #failuresLeft = 0;

  constructor(
    start: MemoryStore,
    private readonly random: ReturnType<typeof seeded>,
  ) {
    this.shown = copyOf(start);
    this.everSent = copyOf(start);
    this.past.push(start);
  }

  readonly store: Store = {
    get: async (name, options) => {
      if (NODE.test(name)) this.nodesRead.push(name);
      // Any branch works, as far as its data goes. Only the logs can give it away.
      const isLog = /^manifests|\/log\//.test(name);
      return (
        (await this.shown.get(name, options)) ??
        (isLog ? undefined : this.everSent.get(name, options))
      );
    },
    put: async (name, data, options) => {
      const fails = this.#writesBeforeFailure-- <= 0 && this.#failuresLeft-- > 0;
      const target = fails && this.random.below(2) === 0 ? copyOf(this.shown) : this.shown;
      const created = await target.put(name, data, options);
      await this.everSent.put(name, data);
      if (!NODE.test(name)) this.past.push(copyOf(target));
      if (fails) throw new StoreError('the write failed');
      return created;
    },
    list: (prefix) => intercepted(this.shown, () => undefined).list(prefix),
    delete: (names) => this.shown.delete(names),
  };

  /** Now and then, one of the next call's writes fails, or all from that one on. */
  planFailure() {
    const { below, pick } = this.random;
    this.#writesBeforeFailure = below(3) === 0 ? below(pick([1, 6, 12])) : Infinity;
    this.#failuresLeft = pick([1, Infinity]);
  }

  behave() {
    this.#writesBeforeFailure = Infinity;
  }

  show(view: MemoryStore, prefix = '') {
    const { objects } = this.shown;
    for (const name of [...objects.keys()]) if (name.startsWith(prefix)) objects.delete(name);
    for (const [name, object] of view.objects)
      if (name.startsWith(prefix)) objects.set(name, object);
  }

  cheat() {
    const { below, pick } = this.random;
    const view = pick(below(2) === 0 ? this.past : this.past.slice(-12));
    const logs = (store: MemoryStore) =>
      [...store.objects.keys()].filter((name) => /^manifests|\/log\//.test(name));
    const kind = below(6);
    if (kind < 4) this.show(view, ['', '', 'manifests/', 'orams/'][kind]);
    else if (kind === 4) this.shown.objects.delete(pick(logs(this.shown)));
    else {
      const name = pick(logs(view));
      if (name) this.shown.objects.set(name, view.objects.get(name)!);
    }
  }
}

let setup: Awaited<ReturnType<typeof tracedVault>>;
let nodesOfALookup: number;
const lookUp = (vault: Vault, id: number) =>
  rowsOf(vault, 'SELECT * FROM t WHERE id = $1', { params: [id], plan: 'index', maxRows: 1 });

beforeAll(async () => {
  setup = await tracedVault({ memory: 256 * KiB, leaseMs: 0 });
  await setup.vault.import('t', ROWS);
  await setup.vault.index('t', 'id');
  await setup.vault.import('log', [{ id: -1 }]);
  const { trace } = await setup.observe(() => lookUp(setup.vault, 0));
  nodesOfALookup = trace.filter(({ method, name }) => method === 'GET' && NODE.test(name)).length;
  expect(nodesOfALookup).toBeGreaterThan(0);
});

async function play(seed: number, cheats: boolean) {
  const random = seeded(seed);
  const server = new ReplayingServer(setup.memory, random);
  const bob = { ...setup.settings, store: server.store };
  const alice = { ...bob, stateDir: mkdtempSync(join(tmpdir(), 'state-')) };
  let handle = await Vault.open(alice);
  /** For each log, what the server showed when Alice last remembered a new version of it. */
  const accepted = new Map(['manifests/', 'orams/'].map((log) => [log, setup.memory]));
  const memoryOf = (log: string) =>
    readdirSync(alice.stateDir, { recursive: true, encoding: 'utf8' })
      .filter(
        (file) => /\d{16}\./.test(file) && file.includes('manifest') === (log === 'manifests/'),
      )
      .join();
  let hidden: { view: MemoryStore; until: number } | undefined;
  /** The rows that Alice was told were committed, or has read; and every node that she has read. */
  const known = new Set<unknown>();
  const nodesRead = new Set<string>();
  const counts = { commits: 0, lookups: 0, replays: 0, failures: 0, alarms: 0 };

  async function expectNothingLost(vault: Vault) {
    const ids = (await exported(vault, 'log')).map(({ id }) => id);
    expect(ids, `seed ${seed}`).toEqual(expect.arrayContaining([...known]));
    for (const id of ids) known.add(id);
  }
  async function append(vault: Vault, id: number) {
    await vault.import('log', [{ id }], { append: true });
    known.add(id);
    counts.commits++;
  }
  async function expectFreshPaths(vault: Vault) {
    // Few keys, so that a state which is used twice is asked for the same block twice.
    const id = random.pick([7, 900]);
    expect(await lookUp(vault, id)).toEqual([ROWS[id]]);
    // What comes before the lookup's own reads is a recovery's replay.
    const own = server.nodesRead.slice(-nodesOfALookup);
    expect(
      own.filter((name) => nodesRead.has(name)),
      `seed ${seed}`,
    ).toEqual([]);
    counts.lookups++;
    if (server.nodesRead.length > own.length) counts.replays++;
  }

  for (let step = 0; step < STEPS; step++) {
    if (hidden && step === hidden.until) server.show(hidden.view);
    else if (cheats && random.below(4) === 0) server.cheat();
    for (let turns = random.pick([0, 0, 0, 0, 1, 3]); turns > 0; turns--) {
      server.planFailure();
      const work = (vault: Vault): Promise<unknown> =>
        random.below(2) === 0
          ? lookUp(vault, 7)
          : vault.import('log', [{ id: 1000 + step }], { append: true });
      await Vault.open(bob)
        .then(work)
        .catch((error) => expect(error).toBeInstanceOf(HushtableError));
    }
    server.nodesRead = [];
    server.planFailure();
    const before = copyOf(server.shown);
    const remembered = [...accepted.keys()].map(memoryOf);
    let [alarmed, failed] = [false, false];
    try {
      if (random.below(2) === 0) handle = await Vault.open(alice);
      const action = random.below(5);
      if (action < 2) await append(handle, step);
      else await expectFreshPaths(handle);
      server.behave();
      await expectNothingLost(handle);
    } catch (error) {
      if (!(error instanceof HushtableError)) throw error;
      alarmed = error.exitStatus === 5;
      failed = !alarmed;
      expect([5, 6, 7], error.message).toContain(error.exitStatus);
      counts[alarmed ? 'alarms' : 'failures']++;
    }
    for (const name of server.nodesRead) nodesRead.add(name);
    const after = copyOf(server.shown);
    for (const [i, log] of [...accepted.keys()].entries()) {
      if (memoryOf(log) !== remembered[i]) accepted.set(log, after);
      // Once caught, the server goes back to what she last accepted, and tries again from there.
      if (alarmed) server.show(accepted.get(log)!, log);
    }
    // Its best trick: hide what a failed call wrote, let the next take the same numbers, and swap.
    if (cheats && failed && random.below(3) > 0) {
      hidden = { view: after, until: step + 2 };
      server.show(before);
    }
  }
  return counts;
}

async function totalOver(seeds: number[], cheats: boolean) {
  const total = { commits: 0, lookups: 0, replays: 0, failures: 0, alarms: 0 };
  for (const seed of seeds) {
    const counts = await play(seed, cheats);
    for (const kind of Object.keys(total) as (keyof typeof total)[]) total[kind] += counts[kind];
  }
  if (process.env.HUSHTABLE_TEST_FULL) console.log(total);
  return total;
}

test(
  'a client with its state loses no commit unawares, and reads no path twice but in a replay',
  { tags: ['slow'] },
  async () => {
    const total = await totalOver(SEEDS, true);
    for (const count of Object.values(total)) expect(count).toBeGreaterThan(SEEDS.length / 2);
  },
  3_600_000,
);

test('failed writes alone raise no alarm', async () => {
  const { alarms, failures, replays } = await totalOver(
    SEEDS.slice(0, Math.ceil(SEEDS.length / 4)),
    false,
  );
  expect([alarms, failures > 0, replays > 0]).toEqual([0, true, true]);
}, 3_600_000);
