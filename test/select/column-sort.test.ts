import { describe, expect, test } from 'vitest';
import { recordTrace } from '../../server-mock/index.js';
import { generateKey, Sealer } from '../../src/crypto/sealer.js';
import { rowRecords } from '../../src/operators/slots/records.js';
import { scheduleSort, timesWritten, type SortStep } from '../../src/plan/sort.js';
import { ASCENDING, ObliviousSort } from '../../src/operators/sort/sort.js';
import { Channel } from '../../src/store/channel.js';
import { MemoryStore } from '../../src/store/memory.js';
import type { Store } from '../../src/store/store.js';
import { requestCount } from '../../src/store/traffic.js';
import type { Row } from '../../src/table/schema.js';
import { seeded } from '../support/random.js';
import { intercepted, MiB, totals } from '../support/vault.js';

const FULL = process.env.HUSHTABLE_TEST_FULL === '1';
/** Records of a key and a serial number, in slots of 44 bytes that take 56 in memory. */
const SIZE = { recordBytes: 17, spillBytes: 0 };
const HELD_BYTES = 56;

type Schedule = ReturnType<typeof scheduleSort>;

/** `rows` has an entry for each slot, undefined where it is empty. */
async function sorted(schedule: Schedule, rows: (Row | undefined)[], options = {}) {
  const { types = ['integer', 'integer'], key = (row: Row) => row } = options as never;
  const memory = new MemoryStore();
  const { wrap = (store: Store) => store } = options as { wrap?: (store: Store) => Store };
  const store = recordTrace(wrap(memory));
  const channel = new Channel(store, 4096);
  const scratch = { channel, sealer: new Sealer(generateKey()), prefix: 's/' };
  const order = { directions: [ASCENDING], key };
  const sort = new ObliviousSort<Row>(scratch, 'sort', schedule, rowRecords(types), order);
  const batches = [];
  for (let first = 0; first < rows.length; first += 7) {
    const some = rows.slice(first, first + 7);
    batches.push({ slots: some.length, items: some.filter((row) => row !== undefined) });
  }
  await sort.load(batches);
  const output: (Row | undefined)[] = [];
  for await (const { slots, items } of sort.items()) {
    const end = output.length + slots;
    for (const row of items) output.push(row);
    while (output.length < end) output.push(undefined);
  }
  expect(memory.objects.size).toBe(0);
  const requests = store.trace.map((r) => `${r.method} ${r.name} ${r.range?.offset} ${r.size}`);
  return { output, sort, trace: store.trace, requests: requests.join() };
}

function inputs(slots: number, keep: number) {
  const random = seeded(slots);
  const keys: Record<string, (i: number) => number | undefined> = {
    sorted: (i) => i,
    reversed: (i) => -i,
    equal: () => 7,
    sawToothed: (i) => i % 13,
    zerosAndOnes: () => random.below(2),
    random: () => random.below(2 ** 30) - 2 ** 29,
    nearlyEmpty: (i) => (i % 97 === 5 ? -i : undefined),
    crowdedAtTheEnd: (i) => (i >= slots - keep ? random.below(50) : undefined),
  };
  return Object.entries(keys).map(([name, keyOf]) => {
    let room = keep;
    const rows = Array.from({ length: slots }, (_, i) => {
      const key = keyOf(i);
      return key === undefined || room-- <= 0 ? undefined : [key, i];
    });
    return { name, rows };
  });
}

/** Sorts every kind of input, or `only` some, and holds the requests to one another and the schedule. */
async function check(slots: number, keep: number, held: number, only = /./) {
  const schedule = scheduleSort(SIZE, slots, keep, held * HELD_BYTES);
  const traces = new Set();
  for (const { name, rows } of inputs(slots, keep).filter(({ name }) => only.test(name))) {
    const { output, requests, trace } = await sorted(schedule, rows);
    // The engine's sort is stable, and puts undefined last.
    const expected = rows.toSorted((a, b) => a![0] - b![0]).slice(0, keep);
    const what = `${name}: ${keep} of ${slots} slots, ${held} in memory`;
    expect(JSON.stringify(output), what).toBe(JSON.stringify(expected));
    const { bytesDown, bytesUp } = schedule.traffic;
    expect(totals(trace)).toEqual({ requests: requestCount(schedule.traffic), bytesDown, bytesUp });
    traces.add(requests);
  }
  expect(traces.size).toBe(1);
  return schedule;
}

/** Where the sort recurses: `L` in its loads, `C` in its columns, `P` with loads that come sorted. */
function formOf({ merge }: SortStep): string {
  if (!merge) return '.';
  const presorted = merge.blocksPerLoad > 1 && !merge.load.merge ? 'P' : '';
  return `(${presorted}L${formOf(merge.load)}C${formOf(merge.column)})`;
}

/** The sizes up to `most` at which `describe` first says something new. */
function boundaries(held: number, most: number, describe: (schedule: Schedule) => unknown) {
  const seen = new Set();
  return Array.from({ length: most }, (_, i) => i + 1).filter((slots) => {
    const form = describe(scheduleSort(SIZE, slots, slots, held * HELD_BYTES));
    return !seen.has(form) && seen.add(form);
  });
}

describe('the sort is right, stable and oblivious', () => {
  test('at every small size, in the least memory', async () => {
    for (let slots = 0; slots <= (FULL ? 24 : 10); slots++) await check(slots, slots, 1);
  });

  test(
    'on both sides of every change in the number of loads or columns',
    { tags: ['slow'] },
    async () => {
      const sizes = boundaries(40, 140, ({ merge }) => `${merge?.loads} ${merge?.columns}`);
      expect(sizes.length).toBeGreaterThan(4);
      for (const size of sizes) for (const slots of [size - 1, size]) await check(slots, slots, 40);
    },
  );

  test('on both sides of every change in how it recurses', async () => {
    const forms = [];
    for (const size of boundaries(12, FULL ? 220 : 90, formOf)) {
      await check(size - 1, size - 1, 12, FULL ? /./ : /reversed/);
      forms.push(formOf(await check(size, size, 12, FULL ? /./ : /random|saw|nearlyEmpty/)));
    }
    for (const form of ['(L.C.)', 'L(', 'C(', 'P']) expect(forms.join()).toContain(form);
  });

  test('with any share of the slots real', async () => {
    const random = seeded(4);
    for (let run = 0; run < (FULL ? 60 : 8); run++) {
      const held = 8 + random.below(120);
      const slots = 1 + random.below(8 * held);
      await check(slots, 1 + random.below(slots), held, /random|crowded|reversed/);
    }
  });

  test('on the zeros and ones that need all of the carry', async () => {
    const schedule = scheduleSort(SIZE, 1500, 1500, 240 * HELD_BYTES);
    const { loads, columns, load, columnParts } = schedule.merge!;
    expect(loads * columns).toBeGreaterThan(60);
    // One zero more than a whole number of rows in every load makes the first column the most uneven.
    for (let rows = 0; rows < 2 * columnParts.slots; rows++) {
      const zerosIn = (index: number) => 1 + columns * Math.floor((rows + index) / loads);
      const input = Array.from({ length: 1500 }, (_, i) => [
        Number(i % load.slots >= zerosIn(Math.floor(i / load.slots))),
        i,
      ]);
      const { output } = await sorted(schedule, input);
      expect(JSON.stringify(output)).toBe(JSON.stringify(input.toSorted((a, b) => a[0] - b[0])));
    }
  });
});

test('few records take no request, however many slots they come in', async () => {
  const { traffic } = await check(5000, 30, 30);
  expect(requestCount(traffic)).toBe(0);
});

test.each(['s/sort/0/', 's/sort/1/'])(
  'a part in %s that is served in the place of another is noticed',
  async (prefix) => {
    const schedule = scheduleSort(SIZE, 600, 600, 300 * HELD_BYTES, 16);
    const wrap = (store: Store): Store => ({
      ...intercepted(store, () => undefined),
      get: (name, options) =>
        name.startsWith(prefix)
          ? store.get(`${prefix}0`, { range: { ...options!.range!, offset: 0 } })
          : store.get(name, options),
    });
    await expect(sorted(schedule, inputs(600, 600)[0].rows, { wrap })).rejects.toMatchObject({
      exitStatus: 5,
    });
  },
);

test('no pass holds more than its memory, up to a billion slots', () => {
  /** The bytes held while the input comes, while the output goes, and at any time. */
  function held({ keep, merge }: SortStep, slotBytes: number): Record<string, number> {
    const bytes = (slots: number) => slots * (slotBytes + 12);
    if (!merge) return { input: bytes(keep), output: bytes(keep), most: bytes(keep) };
    const { columns, loadParts, columnParts, carry } = merge;
    const reads = (parts: typeof loadParts) => Math.min(parts.ahead + 1, 256) * parts.sealedBytes;
    const object = (parts: typeof loadParts) => (parts.perObject + 1) * parts.sealedBytes;
    const [load, column] = [held(merge.load, slotBytes), held(merge.column, slotBytes)];
    const block = bytes(columns * loadParts.slots) + object(loadParts);
    const input = merge.load.merge ? Math.max(load.most, load.output + block) : block;
    const second = merge.column.merge
      ? Math.max(
          column.input + reads(loadParts),
          column.most,
          column.output + bytes(columnParts.slots) + object(columnParts),
        )
      : column.most + reads(loadParts) + object(columnParts);
    const output = bytes(carry + columns * columnParts.slots) + reads(columnParts);
    return { input, output, most: Math.max(input, second, output) };
  }
  const random = seeded(5);
  for (let run = 0; run < (FULL ? 5000 : 500); run++) {
    const recordBytes = 2 ** (2 + random.below(11));
    const memory = (recordBytes + 40) * Math.round(2 ** (6 + random.below(130) / 10));
    const slots = Math.round(2 ** (random.below(300) / 10));
    const keep = run % 2 ? slots : 1 + random.below(slots);
    const schedule = scheduleSort({ recordBytes, spillBytes: 0 }, slots, keep, memory);
    const what = JSON.stringify({ recordBytes, memory, slots, keep });
    expect(held(schedule, schedule.slotBytes).most / memory, what).toBeLessThan(1.1);
  }
});

test('a million records of 100 bytes take three passes in 4 MiB', () => {
  const schedule = scheduleSort({ recordBytes: 100, spillBytes: 0 }, 1e6, 1e6, 4 * MiB);
  expect(timesWritten(schedule)).toBe(2);
  expect(schedule.traffic.bytesUp / (1e6 * schedule.slotBytes)).toBeLessThan(2.03);
});

describe('keys that do not fit in their slots', () => {
  const options = (key: (row: Row) => Row) => ({ types: ['text', 'integer'], key });
  const size = { recordBytes: 24, spillBytes: 4000 };
  const random = seeded(6);
  const word = () =>
    Array.from({ length: random.below(7) }, () => random.pick([...'\0\x01ab'])).join('');
  const rows = Array.from({ length: 600 }, (_, i) => [i % 50 ? word() : word().padEnd(99, 'w'), i]);
  const byText = (key: (row: Row) => Row) =>
    rows.toSorted((a, b) => Buffer.compare(Buffer.from(key(a)[0]), Buffer.from(key(b)[0])));

  test.each([
    ['a long common start', ([text]: Row) => ['é'.repeat(300) + text]],
    ['long stretches between differences', ([text]: Row) => [[...text].join('-'.repeat(70))]],
    ['keys that are all equal', () => ['x'.repeat(500)]],
  ])('are worked out again: %s', async (_, key) => {
    const { output, sort } = await sorted(scheduleSort(size, 600, 600, 9000), rows, options(key));
    expect(output).toEqual(byText(key));
    expect([sort.overflowed, sort.keysTooLong]).toEqual([false, false]);
  });

  test('fail the sort only where they are alike up to the limit, and change no request', async () => {
    const schedule = { ...scheduleSort(size, 600, 600, 9000), longestKey: 200 };
    const early = ([, i]: Row) => ['x'.repeat(190) + String(1999 - i).padEnd(900)];
    const late = ([text]: Row) => ['x'.repeat(200) + text];
    const [good, bad] = [
      await sorted(schedule, rows, options(early)),
      await sorted(schedule, rows, options(late)),
    ];
    expect(good.output).toEqual(rows.toReversed());
    expect([good.sort.keysTooLong, bad.sort.keysTooLong]).toEqual([false, true]);
    expect(bad.requests).toBe(good.requests);
  });
});
