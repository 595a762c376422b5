import { expect, test } from 'vitest';
import { Body, EntrySealer } from '../../src/oram/persistent/entry.js';
import { headerAfter, newToken } from '../../src/oram/persistent/header.js';
import { decodeHeader, encodeHeader } from '../../src/oram/persistent/stored-header.js';
import { recordTrace } from '../../src/store/tracing/recording.js';
import { blockOf, key, nodesRead, open, session, storedOram } from './support.js';

const all = (length: number) => Array.from({ length }, (_, address) => ({ address }));

// Its client died after four batches.
test('format 1 opens, and its intents replay along the paths that they first took', async () => {
  const { memory, key, leavesRead } = await storedOram(1);
  const store = recordTrace(memory);
  const marks: Record<number, number> = { 7: 70, 63: 9 };
  const blocks = all(64).map(({ address }) => blockOf(address, 8, marks[address]));
  expect(await session(store, all(64), { key })).toEqual(blocks);
  expect(nodesRead(store.trace, 0, 1).slice(0, 8)).toEqual(leavesRead);
  expect(await (await open(store, { key })).access(0, all(64), 64)).toEqual(blocks);
});

// A flat array and a linear one. After the commit that `seen` marks came 70 more, and then a client
// that died after three batches, of which the first was wide.
test('so does format 2, for a client whose mark is two pages back in the lineage', async () => {
  const { memory, key, leavesRead, seen } = await storedOram(2);
  const store = recordTrace(memory);
  const marking = (number: number) => ({ get: async () => number, set: async () => undefined });
  await expect(open(store, { key, seen: marking(seen + 1) })).rejects.toThrow(/another history/);
  const oram = await open(store, { key, seen: marking(seen) });
  expect(await oram.access(0, all(64), 64)).toEqual(
    all(64).map(({ address }) => blockOf(address, 8, address === 7 ? 70 : 0)),
  );
  expect(await oram.access(1, all(16), 16)).toEqual(
    all(16).map(({ address }) => blockOf(address, 8, address === 15 ? 9 : 0)),
  );
  expect(nodesRead(store.trace, 0, 0).slice(0, 6)).toEqual(leavesRead);
});

test('the longest header fits its room', () => {
  const body = new Body(0);
  const start = 10 ** 12 - 20;
  const first = headerAfter(undefined, {
    kind: 'state',
    session: newToken(),
    body,
    lineage: 'f'.repeat(32),
  });
  let header = { ...first, number: start, base: start, intents: start };
  for (let i = 0; i < 9; i++)
    header = headerAfter(header, { kind: 'release', session: newToken(), body });
  const sealer = new EntrySealer(key, EntrySealer.keyCheck(key, ''), 'log/1');
  expect(sealer.openHeader(sealer.seal(header, body))).toEqual(header);
});

test('a header is stored under fixed names, in a fixed order', () => {
  const stored =
    '{"kind":"intent","number":9,"token":"aa","previous":"bb","runs":[[8,"cc"],[2,"dd"]],' +
    '"bodyBytes":40,"base":7,"state":"ee","lineage":"ff","intents":2,"format":2}';
  const bytes = new TextEncoder().encode(stored.padEnd(512));
  const header = decodeHeader(bytes);
  expect(header.sessions[1]).toEqual({ start: 2, token: 'dd' });
  const reordered = Object.fromEntries(Object.entries(header).reverse());
  expect(encodeHeader({ ...reordered, notStored: 1 })).toEqual(bytes);
  const newer = new TextEncoder().encode(stored.replace('"format":2', '"format":3'));
  expect(() => decodeHeader(newer)).toThrow('needs a newer hushtable');
});
