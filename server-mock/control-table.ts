import { generateKey, Sealer } from '../src/crypto/sealer.js';
import { Channel } from '../src/store/channel.js';
import type { Store } from '../src/store/store.js';

/** For `createControlTable`. */
export interface ControlOptions<Row, Key> {
  /** The value by which rows are sorted and looked up. */
  key: (row: Row) => Key;
  /** Default 100. */
  rowsPerPage?: number;
}

/** An encrypted table that does not hide which pages are read. */
export interface ControlTable<Row, Key> {
  /** The rows whose key is from `low` to `high`, read from only the pages that can hold them. */
  between(low: Key, high: Key): Promise<Row[]>;
}

/**
 * The control, which is NOT oblivious: an ordinary encrypted table, as well sealed and padded as
 * ours, that fetches only the pages it needs. Rows are anything that JSON can hold.
 *
 * @example
 * const table = await createControlTable(store, rows, { key: (row) => row.age });
 * await table.between(65, 89);
 */
export async function createControlTable<Row, Key extends number | string>(
  store: Store,
  rows: Iterable<Row>,
  { key, rowsPerPage = 100 }: ControlOptions<Row, Key>,
): Promise<ControlTable<Row, Key>> {
  if (!(Number.isInteger(rowsPerPage) && rowsPerPage > 0)) {
    throw new RangeError('rowsPerPage must be a positive integer');
  }
  const sorted = [...rows].sort((a, b) => Number(key(a) > key(b)) - Number(key(a) < key(b)));
  const pages = Array.from({ length: Math.ceil(sorted.length / rowsPerPage) }, (_, number) =>
    sorted.slice(number * rowsPerPage, (number + 1) * rowsPerPage),
  );
  const texts = pages.map((page) => JSON.stringify(page));
  const pageBytes = texts.reduce((most, text) => Math.max(most, Buffer.byteLength(text)), 0);
  const sealer = new Sealer(generateKey());
  const channel = new Channel(store, 0);

  const index: { name: string; length: number; first: Key; last: Key }[] = [];
  for (const [number, page] of pages.entries()) {
    const name = `control/${number}`;
    const padded = Buffer.alloc(pageBytes, ' ');
    padded.write(texts[number]);
    const sealed = sealer.seal(name, padded);
    await channel.write(name, sealed, false);
    index.push({ name, length: sealed.length, first: key(page[0]), last: key(page.at(-1)!) });
  }

  return {
    async between(low, high) {
      const found: Row[] = [];
      for (const { name, length, first, last } of index) {
        if (last < low || first > high) continue;
        const text = new TextDecoder().decode(sealer.open(name, await channel.read(name, length)));
        for (const row of JSON.parse(text) as Row[]) {
          if (key(row) >= low && key(row) <= high) found.push(row);
        }
      }
      return found;
    },
  };
}
