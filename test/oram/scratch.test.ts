import { describe, expect, test } from 'vitest';
import { countRoundTrips } from '../../server-mock/index.js';
import { InputError, IntegrityError } from '../../src/errors.js';
import {
  batchTraffic,
  oramFailureProbability,
  oramStoredBytes,
  scratchOramTraffic,
} from '../../src/oram/planning/cost.js';
import { oramMemory } from '../../src/oram/planning/footprint.js';
import { planLinear, planOram } from '../../src/oram/planning/planner.js';
import { treeStateBytes } from '../../src/oram/layout.js';
import { planRoute } from '../../src/oram/planning/route-plan.js';
import { batchRoundTrips, rehearseBuild } from '../../src/oram/planning/round-trips.js';
import { planTrees } from '../../src/oram/planning/tree-planner.js';
import { Rehearsal } from '../../src/store/rehearsal.js';
import { buildScratchOram } from '../../src/oram/scratch.js';
import { LARGEST_OBJECT } from '../../src/store/store.js';
import { MemoryStore } from '../../src/store/memory.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { KiB, MiB } from '../../src/units.js';
import { seeded } from '../support/random.js';
import {
  blockOf,
  intercepted,
  linear,
  marking,
  numbered,
  recursive,
  scratchOn,
  trafficOf,
} from './support.js';

const plan = (blocks: number, blockBytes: number, batch: number, memory: number, batches = 1000) =>
  planOram({ blocks, blockBytes, batch, memory, batches, persistent: false });

describe('the scratch ORAM', () => {
  test.each([
    { blocks: 1, blockBytes: 5, batch: 1, memory: 100 * KiB, trees: 0, passes: 0 },
    { blocks: 300, blockBytes: 90, batch: 20, memory: 24 * KiB, trees: 0, passes: 0 },
    { blocks: 1, blockBytes: 5, batch: 1, memory: 100 * KiB, trees: 1, passes: 0 },
    { blocks: 9, blockBytes: 21, batch: 12, memory: 100 * KiB, trees: 1, passes: 0 },
    { blocks: 1000, blockBytes: 200, batch: 4, memory: 200 * KiB, trees: 1, passes: 1 },
    { blocks: 2400, blockBytes: 80, batch: 1, memory: 100 * KiB, trees: 1, passes: 2 },
    { blocks: 20_001, blockBytes: 7, batch: 3, memory: 40 * KiB, trees: 2, passes: 4 },
  ])('is an array, at exactly the planned cost: %o', async (shape) => {
    const { blocks, blockBytes, batch } = shape;
    const needs = { ...shape, batches: 1000, persistent: false };
    const geometry = (shape.trees === 0 ? planLinear : planTrees)(needs)!;
    expect(geometry.trees).toHaveLength(shape.trees);
    for (const tree of geometry.trees.slice(0, 1)) {
      expect(planRoute(geometry, tree)!.passes).toHaveLength(shape.passes);
    }

    const memoryStore = new MemoryStore();
    let peak = 0;
    const counter = countRoundTrips(memoryStore);
    const store = recordTrace(
      intercepted(counter, ({ method }, send) => {
        const sizes = method === 'DELETE' ? [...memoryStore.objects.values()] : [];
        peak = Math.max(
          peak,
          sizes.reduce((total, { data }) => total + data.length, 0),
        );
        return send();
      }),
    );
    const oram = await buildScratchOram(scratchOn(store), geometry, numbered(geometry));
    const random = seeded(blocks);
    const marks = new Map<number, number>();
    const batches = 120;
    for (let i = 0; i < batches; i++) {
      const expected: (Uint8Array | null)[] = [];
      const requests = Array.from({ length: random.below(batch + 1) }, () => {
        if (random.below(8) === 0) return (expected.push(null), null);
        const address = random.pick([random.below(blocks), random.below(4) % blocks, blocks - 1]);
        const writes = random.below(2) === 0;
        if (writes) marks.set(address, random.below(256));
        expected.push(blockOf(address, blockBytes, marks.get(address)));
        return writes ? marking(address, marks.get(address)!) : { address };
      });
      expect(await oram.access(requests)).toEqual(expected);
    }
    const rehearsal = new Rehearsal(4096);
    rehearseBuild(geometry, { nodes: rehearsal, scratch: rehearsal });
    rehearsal.flush();
    expect(counter.roundTrips).toBe(rehearsal.roundTrips + batches * batchRoundTrips(geometry));
    await oram.destroy();

    expect(memoryStore.objects.size).toBe(0);
    expect(trafficOf(store.trace)).toEqual(scratchOramTraffic(geometry, batches));
    expect(peak).toBe(oramStoredBytes(geometry));
    const digests = store.trace.flatMap(({ digest }) => digest ?? []);
    expect(new Set(digests).size).toBe(digests.length);
  });

  test(
    'keeps every block through a sort of several passes, on a schedule that is fixed',
    { tags: ['slow'] },
    async () => {
      const geometry = { ...plan(1203, 40, 1, 24 * KiB), batch: 16 };
      expect(planRoute(geometry, geometry.trees[0])!.passes.length).toBeGreaterThan(1);
      const builds = [];
      for (let i = 0; i < 2; i++) {
        const store = recordTrace(new MemoryStore());
        const oram = await buildScratchOram(scratchOn(store), geometry, numbered(geometry));
        builds.push(
          store.trace.map(({ method, name, size, range }) => [method, name, size, range]),
        );
        for (let first = 0; i === 0 && first < geometry.blocks; first += 16) {
          const length = Math.min(16, geometry.blocks - first);
          const addresses = Array.from({ length }, (_, j) => first + j);
          const blocks = await oram.access(addresses.map((address) => ({ address })));
          expect(blocks).toEqual(addresses.map((address) => blockOf(address, 40)));
        }
      }
      expect(builds[0]).toEqual(builds[1]);
    },
  );

  test.each([
    [recursive({ persistent: false }), 's/oram0/1/'],
    [linear({ persistent: false }), 's/oram0/0/2'],
  ])('refuses a node from before its last write', async (geometry, stale) => {
    const store = new MemoryStore();
    const oram = await buildScratchOram(scratchOn(store), geometry, numbered(geometry));
    const old = [...store.objects];
    await oram.access([{ address: 3 }]);
    for (const [name, object] of old) if (name.startsWith(stale)) store.objects.set(name, object);
    const wander = async () => {
      for (let i = 0; i < 1000; i++) await oram.access([null]);
    };
    await expect(wander()).rejects.toThrow(IntegrityError);
  });

  test('refuses an altered bucket of the sort', async () => {
    const inner = new MemoryStore();
    const store = intercepted(inner, ({ method, name }, send) => {
      if (method === 'GET') inner.objects.get(name)!.data[40] ^= 1;
      return send();
    });
    const geometry = plan(2400, 80, 1, 100 * KiB);
    const building = buildScratchOram(scratchOn(store), geometry, numbered(geometry));
    await expect(building).rejects.toThrow(IntegrityError);
  });

  test('refuses bad blocks and requests', async () => {
    const geometry = recursive({ persistent: false });
    const build = (blocks: number, blockBytes: number) =>
      buildScratchOram(scratchOn(new MemoryStore()), geometry, numbered({ blocks, blockBytes }));
    await expect(build(63, 8)).rejects.toThrow('only 63');
    await expect(build(65, 8)).rejects.toThrow('more');
    await expect(build(64, 9)).rejects.toThrow('8 bytes');
    const oram = await build(64, 8);
    for (const requests of [
      [{ address: 64 }],
      [{ address: -1 }],
      [{ address: 0.5 }],
      [null, null],
    ]) {
      await expect(oram.access(requests)).rejects.toThrow(InputError);
    }
    expect(await oram.access([{ address: 63 }])).toEqual([blockOf(63, 8)]);
  });
});

describe('the planner', () => {
  test('keeps to the budget and to the failure probability, and covers every level', () => {
    const random = seeded(1);
    for (let i = 0; i < 25; i++) {
      const blocks = Math.ceil(2 ** (22 * random.float()));
      const memory = Math.round(512 * KiB * 2 ** (7 * random.float()));
      const batches = Math.ceil(4 * blocks * random.float());
      const needs = { blocks, blockBytes: 20 + random.below(1080), batch: 1 + random.below(2) };
      const geometry = planOram({ ...needs, memory, batches, persistent: i % 2 === 0 });
      expect(oramMemory([geometry])).toBeLessThanOrEqual(memory);
      expect(oramFailureProbability(geometry, batches)).toBeLessThan(2 ** -42);
      expect(JSON.parse(JSON.stringify(geometry))).toEqual(geometry);
      for (const { blocks, cached, tiers } of geometry.trees) {
        expect(tiers.length).toBeGreaterThan(0);
        expect(2 ** tiers.reduce((a, b) => a + b, cached)).toBeGreaterThanOrEqual(blocks);
      }
    }
  });

  test('gives a small table two requests an access', () => {
    expect(batchTraffic(plan(2400, 80, 1, 100 * KiB, 8400))).toMatchObject({ gets: 1, puts: 1 });
  });

  test('sorts four times the budget in one trip through scratch', () => {
    const geometry = plan(2 ** 14, 4 * KiB, 1, 16 * MiB);
    expect(planRoute(geometry, geometry.trees[0])!.passes).toHaveLength(1);
  });

  test('never makes a state too large to be read back', () => {
    const needs = { blocks: 2 ** 22, batch: 1, batches: 1e7, memory: 2 ** 35, persistent: true };
    const geometry = planOram({ ...needs, blockBytes: 4 * KiB });
    expect(treeStateBytes(geometry, geometry.trees[0])).toBeLessThan(LARGEST_OBJECT);
    expect(() => planOram({ ...needs, blockBytes: 4 * MiB, batch: 1024 })).toThrow(
      /smaller blocks/,
    );
  });

  test('names a budget that would do', () => {
    expect(() => plan(2400, 1100, 1, 100 * KiB)).toThrow(/100 KiB of memory: 160 KiB would do/);
    expect(plan(2400, 1100, 1, 160 * KiB).blocks).toBe(2400);
    for (const bad of [0, -1, 1.5, NaN, 2 ** 31])
      expect(() => plan(bad, 8, 1, MiB)).toThrow(InputError);
    expect(() => plan(8, 8, 1, NaN)).toThrow(InputError);
  });
});
