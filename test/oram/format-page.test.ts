// Reads stored ORAMs as docs/format-oram.md describes them, with none of the ORAM's own code.
import { createDecipheriv, hkdfSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { MemoryStore } from '../../src/store/memory.js';
import { blockOf, create, flat, key, linear, open, prefix, recursive } from './support.js';

const derive = (purpose: string) =>
  Buffer.from(hkdfSync('sha256', key, '', `hushtable/1/${purpose}`, 32));

function unseal(purpose: string, place: string, sealed: Buffer) {
  const decipher = createDecipheriv('aes-256-gcm', derive(purpose), sealed.subarray(0, 12));
  decipher.setAAD(Buffer.from(place)).setAuthTag(sealed.subarray(-16));
  return Buffer.concat([decipher.update(sealed.subarray(12, -16)), decipher.final()]);
}

function reader(bytes: Buffer) {
  let at = 0;
  return {
    take: (length: number) => bytes.subarray(at, (at += length)),
    left: () => bytes.length - at,
  };
}

const objectIn = (store: MemoryStore, name: string) => Buffer.from(store.objects.get(name)!.data);

function logEntry(store: MemoryStore, number: number) {
  const name = `${prefix}log/${String(number).padStart(12, '0')}`;
  const { take, left } = reader(objectIn(store, name));
  expect(take(8)).toEqual(derive(`oram/check/${prefix}`).subarray(0, 8));
  const header = JSON.parse(String(unseal(`oram/entry/${name}`, name, take(540))));
  const partBytes = Math.max(4096, Math.ceil(header.bodyBytes / 16));
  const parts = [];
  while (left() > 0) {
    const place = `${name}@${header.token}#${parts.length}`;
    parts.push(unseal(`oram/entry/${name}`, place, take(partBytes + 28)));
  }
  return { header, body: Buffer.concat(parts) };
}

function node(store: MemoryStore, tree: number, tier: number, number: number, version: Buffer) {
  const hex = version.toString('hex');
  const name = `${prefix}${tree}/${tier}/${String(number).padStart(9, '0')}-${hex}`;
  return unseal(`oram/node/${hex}`, `${name}@${hex}`, objectIn(store, name));
}

/** One tree's blocks and their leaves, by address. */
function readTree(store, state, { batch, stash }, tree, treeNumber) {
  const { blockBytes, cached, tiers } = tree;
  const [blocks, leaves] = [[], []];
  function readSlots({ take }, slots: number) {
    const used = take(4).readUInt32LE();
    for (let i = 0; i < used; i++) {
      const address = take(4).readUInt32LE();
      [leaves[address], blocks[address]] = [take(4).readUInt32LE(), take(blockBytes)];
    }
    const unused = (slots - used) * (8 + blockBytes);
    expect(take(unused)).toEqual(Buffer.alloc(unused));
  }
  function descend(tier: number, first: number, versions: Buffer) {
    for (let i = 0; i < versions.length / 16; i++) {
      const plain = reader(
        node(store, treeNumber, tier, first + i, versions.subarray(16 * i, 16 * i + 16)),
      );
      const children = 2 ** tiers[tier];
      if (tier + 1 < tiers.length)
        descend(tier + 1, (first + i) * children, plain.take(16 * children));
      readSlots(plain, tree.flat?.capacity ?? 4 * (children - 1));
      expect(plain.left()).toBe(0);
    }
  }
  descend(0, 0, state.take(16 * 2 ** cached));
  const limit = tree.flat?.pool ?? 4 * (2 ** cached - 1) + stash;
  readSlots(state, Math.min(tree.blocks, limit + batch));
  return { blocks: Buffer.concat(blocks), leaves: Buffer.from(leaves) };
}

test('the format page is enough to read a deep, a flat and a linear array', async () => {
  const store = new MemoryStore();
  await create(store, [recursive(), flat(), linear()]);
  let seen = 0;
  const keeper = { get: async () => seen, set: async (number: number) => void (seen = number) };
  const oram = await open(store, { seen: keeper });
  for (const array of [0, 1, 2]) {
    await oram.access(array, [{ address: 7, update: (block) => block.fill(70, -1) }, null], 2);
  }
  const intent = logEntry(store, 3);
  expect(intent.header).toMatchObject({ kind: 'intent', base: 1, intents: 2, bodyBytes: 44 });
  expect([0, 36, 40].map((at) => intent.body.readUInt32LE(at))).toEqual([1, 7 + 1, 0]);
  await oram.commit();

  const { header, body } = logEntry(store, 5);
  expect(header).toMatchObject({ format: 2, kind: 'state', base: 5, state: header.token });
  const state = reader(body);
  const geometries = JSON.parse(String(state.take(state.take(4).readUInt32LE())));
  let treeNumber = 0;
  for (const geometry of geometries) {
    expect(geometry.lasting).toBe(true);
    const trees = geometry.trees.map((tree) =>
      readTree(store, state, geometry, tree, treeNumber++),
    );
    // These trees have at most 256 leaves, so a position map takes a byte a block.
    for (const [i, { leaves }] of trees.entries()) {
      expect(trees[i + 1]?.blocks ?? state.take(leaves.length)).toEqual(leaves);
    }
    const linearNodes = geometry.linear
      ? Math.ceil(geometry.blocks / geometry.linear.nodeBlocks)
      : 0;
    const nodes = Array.from({ length: linearNodes }, (_, n) =>
      node(store, treeNumber, 0, n, state.take(16)),
    );
    const expected = Array.from({ length: geometry.blocks }, (_, at) =>
      blockOf(at, 8, at === 7 ? 70 : 0),
    );
    expect(trees[0]?.blocks ?? Buffer.concat(nodes, 8 * geometry.blocks)).toEqual(
      Buffer.concat(expected),
    );
  }
  expect([geometries.length, state.left()]).toEqual([3, 0]);

  const name = `${prefix}lineage/${header.lineage}`;
  const page = reader(unseal(`oram/lineage/${header.lineage}`, name, objectIn(store, name)));
  expect([page.take(16), page.left()]).toEqual([Buffer.alloc(16), 64 * 14]);
  const sessions = [1, 2].map(() => [page.take(6).readUIntLE(0, 6), page.take(8).toString('hex')]);
  expect(sessions.reverse()).toEqual(header.runs);

  // Entry 5 is 101 in binary, so e is 3.
  const tokenStart = BigInt(`0x${header.runs[0][1]}`) >> BigInt(64 - 45);
  expect(BigInt(seen)).toBe((3n << 47n) | (0b01n << 45n) | tokenStart);
});
