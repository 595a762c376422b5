// Writes tables as docs/format-iblt.md describes them. Of the library's code it shares only SipHash,
// which is held to its published vectors.
import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { Iblt } from '../../src/iblt/index.js';
import { sipHash } from '../../src/iblt/siphash.js';

const seed = Uint8Array.from({ length: 16 }, (_, i) => 7 * i + 1);
const integer = (bytes) => BigInt(`0x0${Buffer.from(bytes).reverse().toString('hex')}`);
const bytesOf = (value: bigint | number, length: number) =>
  Array.from({ length }, (_, i) => Number((BigInt(value) >> BigInt(8 * i)) & 255n));

function sip(key: Uint8Array, message: number[], outBytes: number) {
  const padded = Uint8Array.from({ length: 64 }, (_, i) => message[i] ?? 0);
  const out = new Int32Array(outBytes / 4);
  sipHash(new Int32Array(key.buffer), new Int32Array(padded.buffer), 0, message.length, out);
  return [...new Uint8Array(out.buffer)];
}

function* xoshiro128PlusPlus(s: Uint32Array) {
  const rotate = (word: number, bits: number) => (word << bits) | (word >>> (32 - bits));
  for (;;) {
    yield (rotate(s[0] + s[3], 7) + s[0]) >>> 0;
    const [s2, s3] = [s[2] ^ s[0], s[3] ^ s[1]];
    s.set([s[0] ^ s3, s[1] ^ s2, s2 ^ (s[1] << 9), rotate(s3, 11)]);
  }
}

function entryOf(parameters, key: number[], value: number[]) {
  const { cells: m, hashes, keyBytes, checkBytes, multiValued, irregular } = parameters;
  let q = 0;
  while (parameters.quotient && 256 ** (q + 1) <= m / hashes && q < keyBytes - 2) q++;
  const quotient = Number(integer(key.slice(0, q)));
  const mask =
    q > 0
      ? sip(
          seed.map((byte) => ~byte),
          bytesOf(quotient, 4),
          8,
        )
      : [];
  const stored = key.slice(q).map((byte, i) => byte ^ (mask[i] ?? 0));

  const digest = sip(seed, multiValued ? [...stored, ...value] : stored, 16);
  const words = new Uint32Array(Uint8Array.from(digest).buffer);
  const k = irregular && words[2] < 0.113 * 2 ** 32 ? 21 : hashes;
  const outputs = xoshiro128PlusPlus(words);
  const cells = Array.from({ length: k }, (_, i) => {
    const start = Math.floor((i * m) / k);
    const width = Math.floor(((i + 1) * m) / k) - start;
    return start + ((Math.floor(outputs.next().value! * 2 ** -32 * width) + quotient) % width);
  });
  const checksum = multiValued || value.length === 0 ? digest : sip(seed, [...stored, ...value], 8);
  return { cells, bytes: [1, 0, 0, 0, ...checksum.slice(0, checkBytes), ...stored, ...value] };
}

const leb128 = (n: number): number[] => (n < 128 ? [n] : [(n % 128) + 128, ...leb128(n >>> 7)]);

function compact(cells: number[][], usedBytes: number) {
  const out = [];
  let gap = -1;
  for (const cell of cells) {
    gap++;
    if (!cell.some(Boolean)) continue;
    const count = Buffer.from(cell).readInt32LE();
    const zigzag = count < 0 ? -2 * count - 1 : 2 * count;
    out.push(16 * Math.min(gap, 15) + Math.min(zigzag, 15));
    out.push(...[gap, zigzag].filter((n) => n >= 15).flatMap(leb128), ...cell.slice(4, usedBytes));
    gap = -1;
    const overflow = cell.slice(usedBytes);
    if (overflow.length === 0) continue;
    const isShort = Math.abs(Number(BigInt.asIntN(8 * overflow.length, integer(overflow)))) < 128;
    out.push(...(isShort ? [overflow[0]] : [0x80, ...overflow]));
  }
  return out;
}

test.each([
  {},
  { form: 'xor', checkBytes: 4 },
  { valueBytes: 0 },
  { multiValued: true },
  { quotient: true },
  { irregular: true, checkBytes: 0 },
])('the format page is enough to write a table with %o', (options) => {
  const table = new Iblt({ cells: 1000, hashes: 3, keyBytes: 11, valueBytes: 3, seed, ...options });
  const { parameters } = table;
  const { cells, hashes, keyBytes, valueBytes, checkBytes, form } = parameters;
  const sums = new Array<bigint>(cells).fill(0n);
  let usedBytes = 0;
  for (let i = 0; i < 30; i++) {
    const random = [...createHash('sha256').update(String(i)).digest()];
    const [key, value] = [random.slice(0, keyBytes), random.slice(16, 16 + valueBytes)];
    const entry = entryOf(parameters, key, value);
    const [added, copies] = [integer(entry.bytes), [1001, -1, -9][i] ?? 1];
    usedBytes = entry.bytes.length;
    for (let copy = 0; copy < Math.abs(copies); copy++) {
      table[copies > 0 ? 'insert' : 'delete'](Uint8Array.from(key), Uint8Array.from(value));
    }
    for (const cell of entry.cells) {
      const sum = sums[cell] + BigInt(copies) * added;
      sums[cell] =
        form === 'sum' ? sum : (((sums[cell] ^ added) >> 32n) << 32n) | BigInt.asUintN(32, sum);
    }
  }

  const cellBytes = form === 'sum' ? 4 * Math.ceil(usedBytes / 4) + 4 : usedBytes;
  const contents = sums.map((sum) => bytesOf(sum, cellBytes));
  for (const fixed of [true, false]) {
    const flags = [
      fixed,
      form === 'xor',
      parameters.multiValued,
      parameters.quotient,
      parameters.irregular,
    ];
    const bytes = Buffer.from([
      ...Buffer.from('IBLT'),
      ...[1, flags.reduce((all, flag, bit) => all + (Number(flag) << bit), 0), hashes, checkBytes],
      ...[cells, keyBytes, valueBytes, 0].flatMap((number) => bytesOf(number, 4)),
      ...seed,
      ...(fixed ? contents.flat() : compact(contents, usedBytes)),
    ]);
    const digest = createHash('sha256').update(bytes).digest().subarray(0, 8);
    expect(Buffer.concat([bytes, digest]).equals(table.serialize({ fixed }))).toBe(true);
  }
});
