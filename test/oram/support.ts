import { readFileSync } from 'node:fs';
import { afterEach } from 'vitest';
import { generateKey, Sealer } from '../../src/crypto/sealer.js';
import { buildTrees } from '../../src/oram/building/build-trees.js';
import { PersistentOram } from '../../src/oram/persistent/persistent-oram.js';
import { stateBytes, type OramGeometry, type TreeGeometry } from '../../src/oram/layout.js';
import type { NodeId } from '../../src/oram/access/nodes.js';
import { PathOram } from '../../src/oram/access/path-oram.js';
import { Channel } from '../../src/store/channel.js';
import { MemoryStore } from '../../src/store/memory.js';
import type { TraceEntry } from '../../src/store/tracing/recording.js';
import type { Store } from '../../src/store/store.js';
import { traffic } from '../../src/store/traffic.js';
import { MiB } from '../../src/units.js';
import { seeded } from '../support/random.js';

export const prefix = 'o/';
export const key = generateKey();

export function scratchOn(store: Store) {
  return { channel: new Channel(store, 4096), sealer: new Sealer(generateKey()), prefix: 's/' };
}

/** A geometry with a chosen shape, so that small tests have many tiers and recursion. */
export function shaped(trees: TreeGeometry[], more: Partial<OramGeometry> = {}): OramGeometry {
  const [{ blocks, blockBytes }] = trees;
  return { blocks, blockBytes, batch: 1, memory: MiB, persistent: true, stash: 64, trees, ...more };
}

/** 64 blocks under 16 leaves, whose map is in a second tree of 4 leaves. */
export const recursive = (more: Partial<OramGeometry> = {}) =>
  shaped(
    [
      { blocks: 64, blockBytes: 8, cached: 2, tiers: [2, 2] },
      { blocks: 16, blockBytes: 4, cached: 2, tiers: [2] },
    ],
    more,
  );

/** 64 blocks in one tier of 16 nodes. */
export const flat = (more: Partial<OramGeometry> = {}) =>
  shaped(
    [{ blocks: 64, blockBytes: 8, cached: 4, tiers: [2], flat: { capacity: 5, pool: 64 } }],
    more,
  );

/** 16 blocks in three nodes, of which two are held at a time. */
export const linear = (more: Partial<OramGeometry> = {}): OramGeometry => ({
  ...flat(),
  blocks: 16,
  trees: [],
  linear: { nodeBlocks: 6, nodesAtOnce: 2 },
  ...more,
});

/** What a block holds at first: its address, and a mark in the last byte. */
export function blockOf(address: number, blockBytes: number, mark = 0) {
  const block = new Uint8Array(blockBytes);
  new DataView(block.buffer).setUint32(0, address);
  return block.fill(mark, -1);
}

export async function* numbered({ blocks, blockBytes }: { blocks: number; blockBytes: number }) {
  for (let address = 0; address < blocks; address++) yield blockOf(address, blockBytes);
}

export const marking = (address: number, mark: number) => ({
  address,
  update: (block: Uint8Array) => void block.fill(mark, -1),
});

export function create(store: Store, geometries: OramGeometry[]) {
  const contents = geometries.map((geometry) => () => numbered(geometry));
  return PersistentOram.create(
    { store, prefix, key, geometries, scratch: scratchOn(store) },
    contents,
  );
}

export async function created(...geometries: OramGeometry[]) {
  const store = new MemoryStore();
  await create(store, geometries);
  return store;
}

/** An ORAM as one format stored it. Never write these files again. */
export async function storedOram(format: 1 | 2) {
  const text = readFileSync(new URL(`format-${format}.json`, import.meta.url), 'utf8');
  const { objects, key, ...facts } = JSON.parse(text);
  const memory = new MemoryStore();
  for (const [name, data] of Object.entries<string>(objects)) {
    await memory.put(name, Buffer.from(data, 'base64'));
  }
  return { ...facts, memory, key: Buffer.from(key, 'hex') };
}

export const settingsFor = (store: Store, more = {}) => ({
  store,
  prefix,
  key,
  memory: MiB,
  leaseMs: 0,
  ...more,
});
export const open = (store: Store, more = {}) => PersistentOram.open(settingsFor(store, more));

/** One whole session, of one batch for each request. */
export async function session(store: Store, requests: { address: number }[], more = {}) {
  const oram = await open(store, more);
  const answers = await oram.accessEach(
    0,
    requests.map((request) => [request]),
  );
  await oram.commit();
  return answers;
}

export function copyOf(store: MemoryStore) {
  const copy = new MemoryStore();
  for (const [name, object] of store.objects) copy.objects.set(name, object);
  return copy;
}

/** The marks of all blocks, read from a copy. It throws if a block is not the one asked for. */
export async function marksIn(store: MemoryStore, width?: number) {
  const oram = await open(copyOf(store));
  const { blocks } = oram.geometries[0];
  const batch = width ?? oram.geometries[0].batch;
  const marks: number[] = [];
  while (marks.length < blocks) {
    const length = Math.min(batch, blocks - marks.length);
    const requests = Array.from({ length }, (_, i) => ({ address: marks.length + i }));
    for (const block of await oram.access(0, requests, batch)) {
      if (new DataView(block!.buffer).getUint32(0) !== marks.length) throw new Error('wrong block');
      marks.push(block!.at(-1)!);
    }
  }
  return marks;
}

type Around = <T>(request: { method: string; name: string }, send: () => Promise<T>) => Promise<T>;

/** A store whose every request goes through `around`. */
export function intercepted(store: Store, around: Around): Store {
  const listed = async (name: string) => {
    const all = [];
    for await (const info of store.list(name)) all.push(info);
    return all;
  };
  return {
    get: (name, options) => around({ method: 'GET', name }, () => store.get(name, options)),
    put: (name, data, options) =>
      around({ method: 'PUT', name }, () => store.put(name, data, options)),
    delete: (names) => around({ method: 'DELETE', name: names[0] }, () => store.delete(names)),
    async *list(name) {
      yield* await around({ method: 'LIST', name }, () => listed(name));
    },
  };
}

export function trafficOf(trace: readonly TraceEntry[]) {
  const parts = (size: number) => ({
    GET: { gets: 1, bytesDown: size },
    PUT: { puts: 1, bytesUp: size },
    LIST: { lists: 1 },
    DELETE: { deletes: 1 },
  });
  return trace.reduce((total, { method, size }) => traffic(total, parts(size)[method]), traffic());
}

/** A trace without the parts of names that are meant to be random. */
export function outline(trace: readonly TraceEntry[]) {
  return trace.map(({ method, name, size, count }) =>
    [method, name.replace(/[^/]*$/, ''), size, count].join(' '),
  );
}

/** The numbers of the nodes read from one tier, in order. */
export function nodesRead(trace: readonly TraceEntry[], tree: number, tier: number) {
  const pattern = new RegExp(`^(?:o/|s/oram)${tree}/${tier}/(\\d+)`);
  return trace.flatMap(({ method, name }) => {
    const match = method === 'GET' && pattern.exec(name);
    return match ? [Number(match[1])] : [];
  });
}

/** The real trees, position maps and eviction, over nodes that are neither sealed nor sent. */
export async function simulated(geometry: OramGeometry, onRead?: (id: NodeId) => void) {
  const plains = new Map<number, Uint8Array>();
  const at = ({ tree, tier, number }: NodeId) => (number * 32 + tier) * 8 + tree;
  const nodes = {
    read: async (ids: readonly NodeId[]) => ids.map((id) => (onRead?.(id), plains.get(at(id))!)),
    write: async (id: NodeId, plain: Uint8Array) => void plains.set(at(id), plain),
  };
  const version = new Uint8Array(geometry.persistent ? 16 : 6);
  const target = { nodes, firstTree: 0, version, scratch: scratchOn(new MemoryStore()) };
  const setUp = await buildTrees(geometry, numbered(geometry), target);
  const oram = new PathOram(geometry, new Uint8Array(stateBytes(geometry)), nodes);
  setUp(oram);
  return { oram, version };
}

/** Gives a function that replaces the system's generator with a seeded one, for one test. */
export function seedableSystem() {
  afterEach(() => void Reflect.deleteProperty(crypto, 'getRandomValues'));
  return (seed: number) => {
    const { uint32 } = seeded(seed);
    const value = (bytes: Uint8Array) => {
      for (let i = 0; i < bytes.length; i++) bytes[i] = uint32();
      return bytes;
    };
    Object.defineProperty(crypto, 'getRandomValues', { value, configurable: true });
  };
}

/** Pearson's test, from both sides, with Laurent and Massart's tail bounds at e^-16. */
export function looksUniform(values: readonly number[], cells: number) {
  const counts = new Array(cells).fill(0);
  for (const value of values) counts[value]++;
  const expected = values.length / cells;
  const statistic = counts.reduce((total, count) => total + (count - expected) ** 2 / expected, 0);
  const spread = 2 * Math.sqrt(16 * (cells - 1));
  return statistic > cells - 1 - spread && statistic < cells - 1 + spread + 32;
}
