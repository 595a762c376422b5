/** Loops over 32-bit words, which is how every cell is stored. */

/** `bytes` must be aligned to 4 and a multiple of 4 long. */
export function asWords(bytes: Uint8Array): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
}

export function xorWords(
  target: Int32Array,
  to: number,
  source: Int32Array,
  from: number,
  length: number,
): void {
  const end = to + length;
  for (; to + 4 <= end; to += 4, from += 4) {
    target[to] ^= source[from];
    target[to + 1] ^= source[from + 1];
    target[to + 2] ^= source[from + 2];
    target[to + 3] ^= source[from + 3];
  }
  while (to < end) target[to++] ^= source[from++];
}

/**
 * `xorWords` into `count` places at once. Each source word is read once, and the places' cache
 * misses overlap, which is faster than taking them one by one.
 */
export function xorWordsIntoEach(
  target: Int32Array,
  places: Int32Array,
  count: number,
  source: Int32Array,
  from: number,
  length: number,
): void {
  let done = 0;
  for (; done + 8 <= length; done += 8, from += 8) {
    const a = source[from];
    const b = source[from + 1];
    const c = source[from + 2];
    const d = source[from + 3];
    const e = source[from + 4];
    const f = source[from + 5];
    const g = source[from + 6];
    const h = source[from + 7];
    for (let i = 0; i < count; i++) {
      const to = places[i] + done;
      target[to] ^= a;
      target[to + 1] ^= b;
      target[to + 2] ^= c;
      target[to + 3] ^= d;
      target[to + 4] ^= e;
      target[to + 5] ^= f;
      target[to + 6] ^= g;
      target[to + 7] ^= h;
    }
  }
  for (; done < length; done++, from++) {
    for (let i = 0; i < count; i++) target[places[i] + done] ^= source[from];
  }
}

export function copyWords(target: Int32Array, source: Int32Array, from: number): void {
  for (let i = 0; i < target.length; i++) target[i] = source[from + i];
}

export function allZero(words: Int32Array, from: number, to: number): boolean {
  while (from < to) if (words[from++] !== 0) return false;
  return true;
}

/** Byte `at` of `words`, read as little-endian on every machine. */
export function byteAt(words: Int32Array, at: number): number {
  return (words[at >>> 2] >>> (8 * (at & 3))) & 0xff;
}

export function xorByte(words: Int32Array, at: number, byte: number): void {
  words[at >>> 2] ^= byte << (8 * (at & 3));
}

/** XORs `bytes[from..]` into `words`, starting at byte `at`. */
export function xorBytes(words: Int32Array, at: number, bytes: Uint8Array, from = 0): void {
  for (; from < bytes.length && (at & 3) !== 0; from++) xorByte(words, at++, bytes[from]);
  for (; from + 4 <= bytes.length; from += 4, at += 4) {
    words[at >>> 2] ^=
      bytes[from] | (bytes[from + 1] << 8) | (bytes[from + 2] << 16) | (bytes[from + 3] << 24);
  }
  for (; from < bytes.length; from++) xorByte(words, at++, bytes[from]);
}

/** Fills `bytes[to..]` from `words`, starting at byte `at`. */
export function readBytes(words: Int32Array, at: number, bytes: Uint8Array, to = 0): Uint8Array {
  while (to < bytes.length) bytes[to++] = byteAt(words, at++);
  return bytes;
}

/** The carry out of the 32-bit addition of `a` and `b` (and any carry in) that gave `sum`. */
export function carry(a: number, b: number, sum: number): number {
  return ((a & b) | ((a | b) & ~sum)) >>> 31;
}
