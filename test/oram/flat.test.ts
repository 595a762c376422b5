import { expect, test } from 'vitest';
import { crowdedOutLimit, flatPoolLimit } from '../../src/oram/planning/flat-pool.js';
import { widened } from '../../src/oram/layout.js';
import { batchWords } from '../../src/oram/access/path-oram.js';
import { seeded } from '../support/random.js';
import { seedableSystem, shaped, simulated } from './support.js';

const seedSystem = seedableSystem();

test.each([
  { blocks: 256, nodes: 32, capacity: 10, width: 1 },
  { blocks: 256, nodes: 8, capacity: 36, width: 1 },
  { blocks: 600, nodes: 128, capacity: 6, width: 12 },
])('the pool of a flat tree passes its limit no more often than it says: %o', async (load) => {
  seedSystem(1);
  const { blocks, nodes, capacity, width } = load;
  const flat = { capacity, pool: blocks };
  const tree = { blocks, blockBytes: 5, cached: Math.log2(nodes), tiers: [1], flat };
  const geometry = shaped([tree], { persistent: false });
  const { oram, version } = await simulated(geometry);
  const [{ pool }] = oram.trees;
  expect(pool.count).toBeLessThanOrEqual(crowdedOutLimit(load, 10));

  const { uint32 } = seeded(blocks);
  const words = new Uint32Array(batchWords(widened(geometry, width)));
  const batches = (process.env.HUSHTABLE_TEST_FULL ? 1_200_000 : 36_000) / width;
  const sizes = new Uint16Array(batches);
  // A sweep is the worst case: a repeated address only adds a visit to a node.
  for (let batch = 0; batch < batches; batch++) {
    const sweep = Array.from({ length: width }, (_, i) => ({
      address: (batch * width + i) % blocks,
    }));
    await oram.access(sweep, words.map(uint32), version, width);
    sizes[batch] = pool.count;
  }
  const shareAbove = (limit: number) => sizes.filter((size) => size > limit).length / batches;
  for (const bits of [1, 3, 6, 10, 20]) {
    expect(shareAbove(flatPoolLimit(load, bits))).toBeLessThanOrEqual(2 ** -bits);
  }
  // At no bits at all the bound is one on the mean, and the real mean is not far below it.
  const mean = sizes.reduce((total, size) => total + size) / batches;
  expect(mean / flatPoolLimit(load, 0)).toBeGreaterThan(0.7);
});

test('the limit falls with more room, rises with the bits, and never passes the blocks', () => {
  const load = { blocks: 2 ** 14, nodes: 2 ** 11, capacity: 12 };
  expect(flatPoolLimit({ ...load, capacity: 16 }, 59)).toBeLessThan(flatPoolLimit(load, 59));
  expect(flatPoolLimit(load, 80)).toBeGreaterThan(flatPoolLimit(load, 59));
  expect(flatPoolLimit({ blocks: 20, nodes: 8, capacity: 4 }, 59)).toBe(20);
});
