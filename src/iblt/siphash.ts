/**
 * SipHash-2-4 (Aumasson and Bernstein), with 64-bit or 128-bit output, over little-endian words.
 * It is a pseudorandom function while its key is secret, and only a good hash once the key is
 * known. Each 64-bit variable is a pair of 32-bit halves, so that nothing is allocated.
 */

import { carry } from './words.js';

/** Hashes `length` bytes from `words[from]` on, filling `out`, which has 2 or 4 words. */
export function sipHash(
  key: Int32Array,
  words: Int32Array,
  from: number,
  length: number,
  out: Int32Array,
): void {
  const wide = out.length === 4;
  let low0 = key[0] ^ 0x70736575;
  let high0 = key[1] ^ 0x736f6d65;
  let low1 = key[2] ^ 0x6e646f6d ^ (wide ? 0xee : 0);
  let high1 = key[3] ^ 0x646f7261;
  let low2 = key[0] ^ 0x6e657261;
  let high2 = key[1] ^ 0x6c796765;
  let low3 = key[2] ^ 0x79746573;
  let high3 = key[3] ^ 0x74656462;

  // A step absorbs a block or, past the last block, yields 64 bits.
  const lastBlock = length >>> 3;
  const lastStep = lastBlock + (wide ? 2 : 1);
  for (let step = 0; step <= lastStep; step++, from += 2) {
    let low = 0;
    let high = 0;
    if (step < lastBlock) {
      low = words[from];
      high = words[from + 1];
    } else if (step === lastBlock) {
      const rest = length & 7;
      const mask = ~(-1 << (8 * (rest & 3)));
      if (rest > 0) low = rest < 4 ? words[from] & mask : words[from];
      if (rest > 4) high = words[from + 1] & mask;
      high |= length << 24;
    } else if (step === lastBlock + 1) {
      low2 ^= wide ? 0xee : 0xff;
    } else {
      low1 ^= 0xdd;
    }
    low3 ^= low;
    high3 ^= high;

    for (let rounds = step <= lastBlock ? 2 : 4; rounds > 0; rounds--) {
      let sum = (low0 + low1) | 0;
      let upper = (high0 + high1 + carry(low0, low1, sum)) | 0;
      let old = low1;
      low1 = ((low1 << 13) | (high1 >>> 19)) ^ sum;
      high1 = ((high1 << 13) | (old >>> 19)) ^ upper;
      low0 = upper;
      high0 = sum;

      sum = (low2 + low3) | 0;
      high2 = (high2 + high3 + carry(low2, low3, sum)) | 0;
      low2 = sum;
      old = low3;
      low3 = ((low3 << 16) | (high3 >>> 16)) ^ low2;
      high3 = ((high3 << 16) | (old >>> 16)) ^ high2;

      sum = (low0 + low3) | 0;
      high0 = (high0 + high3 + carry(low0, low3, sum)) | 0;
      low0 = sum;
      old = low3;
      low3 = ((low3 << 21) | (high3 >>> 11)) ^ low0;
      high3 = ((high3 << 21) | (old >>> 11)) ^ high0;

      sum = (low2 + low1) | 0;
      upper = (high2 + high1 + carry(low2, low1, sum)) | 0;
      old = low1;
      low1 = ((low1 << 17) | (high1 >>> 15)) ^ sum;
      high1 = ((high1 << 17) | (old >>> 15)) ^ upper;
      low2 = upper;
      high2 = sum;
    }

    low0 ^= low;
    high0 ^= high;
    if (step > lastBlock) {
      const at = 2 * (step - lastBlock - 1);
      out[at] = low0 ^ low1 ^ low2 ^ low3;
      out[at + 1] = high0 ^ high1 ^ high2 ^ high3;
    }
  }
}
