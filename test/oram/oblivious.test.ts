import { describe, expect, test } from 'vitest';
import { randomBytes } from '../../src/crypto/random.js';
import { stashFor } from '../../src/oram/planning/cost.js';
import { tiersOf, type OramGeometry } from '../../src/oram/layout.js';
import { batchWords, type AccessBatch } from '../../src/oram/access/path-oram.js';
import { buildScratchOram } from '../../src/oram/scratch.js';
import { touchedNodes } from '../../src/oram/access/touched.js';
import { MemoryStore } from '../../src/store/memory.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { seeded } from '../support/random.js';
import {
  intercepted,
  looksUniform,
  marking,
  numbered,
  outline,
  recursive,
  scratchOn,
  seedableSystem,
  shaped,
  simulated,
} from './support.js';

const seedSystem = seedableSystem();

/** Runs batches, and gives the leaves that the server saw read, for each batch and tree. */
type Subject = (geometry: OramGeometry, batches: AccessBatch[]) => Promise<number[][][]>;

async function watching(
  geometry: OramGeometry,
  batches: AccessBatch[],
  start: (
    see: (tree: number, tier: number, number: number) => void,
  ) => Promise<(batch: AccessBatch) => Promise<unknown>>,
) {
  const seen: number[][][] = [];
  const access = await start((tree, tier, number) => {
    if (tier === geometry.trees[tree].tiers.length - 1) seen.at(-1)![tree].push(number);
  });
  for (const batch of batches) {
    seen.push(geometry.trees.map(() => []));
    await access(batch);
  }
  return seen;
}

const honest: Subject = (geometry, batches) =>
  watching(geometry, batches, async (see) => {
    const store = intercepted(new MemoryStore(), ({ method, name }, send) => {
      const [tree, tier, number] = name.match(/\d+/g)!.map(Number);
      if (method === 'GET') see(tree, tier, number);
      return send();
    });
    const oram = await buildScratchOram(scratchOn(store), geometry, numbered(geometry));
    return oram.access;
  });

/** The same trees, with randomness that `spoil` has made worse. */
const leaky =
  (spoil: (words: Uint32Array, batch: AccessBatch, count: number) => void): Subject =>
  (geometry, batches) =>
    watching(geometry, batches, async (see) => {
      const { oram, version } = await simulated(geometry, (id) => see(id.tree, id.tier, id.number));
      let count = 0;
      return (batch) => {
        const words = new Uint32Array(randomBytes(4 * batchWords(geometry)).buffer);
        spoil(words, batch, count++);
        return oram.access(batch, words, version);
      };
    });

const single = recursive({ persistent: false });
const each = (length: number, batch: (i: number) => AccessBatch) =>
  Array.from({ length }, (_, i) => batch(i));

/** Whether, in both trees, a leaf is uniform given what was asked and given the leaf before. */
async function leavesHideRequests(subject: Subject) {
  // A repeated read, a repeated write, a sweep and a dummy, in a seeded order.
  const random = seeded(7);
  const kinds = Array.from({ length: 2600 }, () => random.below(4));
  const batches = kinds.map((kind, i) => [
    [{ address: 5 }, marking(40, i % 256), { address: i % 64 }, null][kind],
  ]);
  const seen = await subject(single, batches);
  return [16, 4].every((width, tree) => {
    const leaves = seen.map((trees) => trees[tree][0]);
    return [0, 1, 2, 3].every((kind) => {
      const own = leaves.filter((_, i) => kinds[i] === kind);
      const steps = own.slice(1).map((leaf, i) => (leaf - own[i] + width) % width);
      return looksUniform(own, width) && looksUniform(steps, width);
    });
  });
}

describe('leaves are uniform and independent of the requests', () => {
  test('in the real ORAM', async () => {
    seedSystem(1);
    expect(await leavesHideRequests(honest)).toBe(true);
  });

  test.each([
    [
      'a block always gets the same leaf',
      leaky((words, [request]) => (words[0] = request?.address ?? 0)),
    ],
    ['the map is never moved', leaky((words) => (words[1] = 0))],
    ['dummies read one path', leaky((words) => words.fill(0, 2))],
    ['new leaves are dealt in turn', leaky((words, _, count) => (words[0] = count))],
    ['written blocks go left', leaky((words, [request]) => request?.update && (words[0] &= 7))],
  ])('but not if %s', async (_, subject) => {
    seedSystem(1);
    expect(await leavesHideRequests(subject)).toBe(false);
  });
});

test('first leaves are independent, not dealt out evenly', async () => {
  seedSystem(2);
  const geometry = shaped([{ blocks: 2048, blockBytes: 5, cached: 8, tiers: [3] }], {
    persistent: false,
  });
  const sweep = each(2048, (address) => [{ address }]);
  const leaves = async (subject: Subject, batches: AccessBatch[]) =>
    (await subject(geometry, batches)).slice(-2048).map(([[leaf]]) => leaf);
  expect(looksUniform(await leaves(honest, sweep), 256)).toBe(true);
  // After one sweep, this variant is in the state that a balanced build would leave.
  const balanced = leaky((words, _, count) => (words[0] = count));
  expect(looksUniform(await leaves(balanced, [...sweep, ...sweep]), 256)).toBe(false);
});

describe('a batch', () => {
  const geometry = shaped([{ blocks: 16, blockBytes: 5, cached: 1, tiers: [2, 1] }], {
    persistent: false,
    batch: 3,
  });
  const workloads: AccessBatch[][] = [
    each(500, (i) => [0, 1, 2].map((j) => ({ address: (3 * i + j) % 16 }))),
    each(500, () => [{ address: 9 }, marking(9, 1), { address: 9 }]),
    each(500, () => []),
  ];

  /** Whether the sets of leaves touched follow the law that seeded uniform leaves give. */
  async function setsAlike(subject: Subject) {
    const { uint32 } = seeded(3);
    const tiers = tiersOf(geometry, geometry.trees[0]);
    const law = new Map<string, number>();
    for (let i = 0; i < 10_000; i++) {
      const leaves = [0, 1, 2].map(() => uint32() % 8);
      const set = touchedNodes(tiers, leaves, Uint32Array.from({ length: 6 }, uint32))[1].join();
      law.set(set, (law.get(set) ?? 0) + 1 / 10_000);
    }
    for (const batches of workloads) {
      const sets = (await subject(geometry, batches)).map(([leaves]) => leaves.join());
      let statistic = 0;
      for (const [set, chance] of law) {
        const expected = chance * sets.length;
        statistic += (sets.filter((seen) => seen === set).length - expected) ** 2 / expected;
      }
      // There are 56 sets of three leaves; the bound is that of `looksUniform`.
      if (statistic > 55 + 2 * Math.sqrt(16 * 55) + 32) return false;
    }
    return true;
  }

  test('touches sets of nodes with one distribution, whether full, repeated or empty', async () => {
    seedSystem(4);
    expect(await setsAlike(honest)).toBe(true);
    // Dummies that all follow one path leave the rest to the padding, which has another law.
    expect(await setsAlike(leaky((words) => words.fill(0, 3, 6)))).toBe(false);
  });

  test('sends the same requests whatever it holds, unless repeats are served from a cache', async () => {
    const outlines = (skipRepeats: boolean) =>
      Promise.all(
        workloads.map(async (batches) => {
          const store = recordTrace(new MemoryStore());
          const oram = await buildScratchOram(scratchOn(store), geometry, numbered(geometry));
          for (const [i, batch] of batches.slice(0, 20).entries()) {
            const repeat = batch[0] && batch[0].address === batches[i - 1]?.[0]?.address;
            if (!(skipRepeats && repeat)) await oram.access(batch);
          }
          return outline(store.trace).join('\n');
        }),
      );
    expect(new Set(await outlines(false)).size).toBe(1);
    expect(new Set(await outlines(true)).size).toBe(2);
  });

  test('holds the paths asked for, and is padded with children of the nodes above', () => {
    const { uint32, below } = seeded(5);
    for (let i = 0; i < 500; i++) {
      const batch = 1 + below(20);
      const tree = { blocks: 256, blockBytes: 1, cached: below(3), tiers: [1 + below(2), 1, 2, 1] };
      const tiers = tiersOf({ batch, persistent: false, stash: 0 }, tree);
      const leaves = Array.from({ length: batch }, () => below(i % 2 ? 2 : tiers[3].width));
      const touched = touchedNodes(tiers, leaves, Uint32Array.from({ length: 4 * batch }, uint32));
      const sound = touched.every((nodes, tier) => {
        const { width, shift } = tiers[tier];
        const parent = (node: number) => Math.floor(node / tiers[tier - 1].children);
        return (
          nodes.length === Math.min(width, batch) &&
          nodes.every((node, j) => node < width && (j === 0 || nodes[j - 1] < node)) &&
          leaves.every((leaf) => nodes.includes(leaf >>> shift)) &&
          (tier === 0 || nodes.every((node) => touched[tier - 1].includes(parent(node))))
        );
      });
      expect(sound).toBe(true);
    }
  });
});

test('a million accesses keep the stash far under its bound', { tags: ['slow'] }, async () => {
  seedSystem(6);
  // A full tree with nothing cached, so that the pool is the stash, swept in turn: the worst case.
  const tree = { blocks: 256, blockBytes: 5, cached: 0, tiers: [1, 2, 2, 3] };
  const geometry = shaped([tree], { persistent: false, stash: stashFor(59) });
  const { oram, version } = await simulated(geometry);
  const { uint32 } = seeded(6);
  const words = new Uint32Array(batchWords(geometry));
  let most = 0;
  for (let i = 0; i < 1_000_000; i++) {
    words[0] = uint32();
    await oram.access([{ address: i % 256 }], words, version);
    most = Math.max(most, oram.trees[0].pool.count);
  }
  expect(most).toBeGreaterThan(0);
  // The bound's own line allows 29 blocks once in 2^30 accesses.
  expect(most).toBeLessThanOrEqual(stashFor(30));
});
