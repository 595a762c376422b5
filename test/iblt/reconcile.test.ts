import { describe, expect, test } from 'vitest';
import { Iblt } from '../../src/iblt/index.js';
import { bytesOf, FORMS, hex, lines, pairs, tableOf } from './support.js';

const edited = (contents) => contents.map(({ key }) => ({ key, value: bytesOf(1) }));
const changes = (changed) =>
  changed.map(({ key, theirs, ours }) => [key, theirs, ours].map(hex).join()).sort();
const editsOf = (contents) =>
  changes(contents.map(({ key, value }) => ({ key, theirs: value, ours: bytesOf(1) })));

describe('reconcile', () => {
  test.each(['sum', 'xor', 'quotient sum', 'quotient xor', 'irregular'])(
    'names the missing, extra and changed keys (%s)',
    (form) => {
      const table = tableOf(FORMS[form], pairs(0, 500));
      const before = hex(table.serialize());
      const ours = [...edited(pairs(10, 30)), ...pairs(30, 510)];
      const { onlyTheirs, onlyOurs, changed, complete } = table.reconcile(ours);
      expect(lines(onlyTheirs)).toEqual(lines(pairs(0, 10)));
      expect(lines(onlyOurs)).toEqual(lines(pairs(500, 510)));
      expect(changes(changed)).toEqual(editsOf(pairs(10, 30)));
      expect(complete).toBe(true);
      expect(hex(table.serialize())).toBe(before);
    },
  );

  test('takes the keys of a set without values, also when there are too many differences', () => {
    const keys = (count) => pairs(0, count).map(({ key }) => ({ key }));
    const table = new Iblt({ capacity: 5, keyBytes: keys(1)[0].key.length });
    expect(table.reconcile(keys(3))).toMatchObject({ onlyOurs: { length: 3 }, complete: true });
    expect(table.reconcile(keys(500)).complete).toBe(false);
  });

  test('needs one entry of capacity for a change, and takes a one-shot iterator', () => {
    const table = tableOf({ capacity: 300 }, pairs(0, 1000));
    const ours = [...edited(pairs(0, 300)), ...pairs(300, 1000)];
    const { changed, complete } = table.reconcile(ours.values());
    expect(changes(changed)).toEqual(editsOf(pairs(0, 300)));
    expect(complete).toBe(true);
  });

  test('says when there are too many differences, and reports only true ones', () => {
    const table = tableOf({ cells: 400, hashes: 4 }, pairs(0, 360));
    const { changed, complete } = table.reconcile(edited(pairs(0, 360)));
    expect(complete).toBe(false);
    expect(changed.length).toBeGreaterThan(0);
    expect(editsOf(pairs(0, 360))).toEqual(expect.arrayContaining(changes(changed)));
  });

  test('shows a new value of a multiValued table as one pair on each side', () => {
    const table = tableOf(FORMS['multi-valued'], pairs(0, 3));
    const found = table.reconcile([...edited(pairs(0, 1)), ...pairs(1, 3)]);
    expect(lines(found.onlyTheirs)).toEqual(lines(pairs(0, 1)));
    expect(lines(found.onlyOurs)).toEqual(lines(edited(pairs(0, 1))));
    expect(found).toMatchObject({ changed: [], complete: true });
  });

  test('does not pair up two values that only happen to share a cell', () => {
    const table = tableOf({ cells: 3, hashes: 3, multiValued: true }, pairs(0, 1));
    expect(table.reconcile(edited(pairs(0, 1)))).toMatchObject({ changed: [], complete: false });
  });

  test('refuses a table without a checksum, and anything but pairs', () => {
    expect(() => tableOf(FORMS.sum).reconcile(null)).toThrow(/iterable pairs/);
    expect(() => tableOf(FORMS['simple xor']).reconcile([])).toThrow(/needs a checksum/);
  });
});
