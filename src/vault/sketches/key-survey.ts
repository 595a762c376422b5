/**
 * Checks that a column's values do not repeat, in a bounded memory and a public number of passes.
 */
import { sha256 } from '@noble/hashes/sha2.js';
import { randomBytes } from '../../crypto/random.js';
import { InputError } from '../../errors.js';
import { RowBuffer, RowCodec } from '../../table/codecs/row-codec.js';
import type { Column, Row, Value } from '../../table/schema.js';
import { canonicalValue, toOutput } from '../../table/types/values.js';
import { FINGERPRINT_WORDS, Fingerprints } from '../constraints/fingerprints.js';
import { SET_BYTES_A_FINGERPRINT } from '../constraints/fingerprints.js';

const MAX_KEY_BYTES = 1024;

export interface KeySurvey {
  /** Room for the widest key, rounded up to a power of two. */
  keyBytes: number;
  /** Names a key that repeats or is too long. Every pass is made all the same. */
  problem: InputError | undefined;
}

export interface KeySource {
  column: Column;
  at: number;
  /** No fewer than the rows. */
  rows: number;
  /** Starts a pass. */
  read: () => AsyncIterable<Iterable<Row>> | Iterable<Iterable<Row>>;
}

/** Each pass remembers the keys of one part of the hash range. */
export async function surveyKeys(source: KeySource, budget: number): Promise<KeySurvey> {
  const { column, at, rows } = source;
  const codec = new RowCodec([column.type]);
  const key = new RowBuffer(new Uint8Array(MAX_KEY_BYTES));
  const passes = Math.max(1, Math.ceil((rows * SET_BYTES_A_FINGERPRINT) / (0.75 * budget)));
  const salt = new Uint32Array(randomBytes(4).buffer)[0];
  let widest = 16;
  let problem: InputError | undefined;
  for (let pass = 0; pass < passes; pass++) {
    const seen = new Fingerprints(Math.ceil(rows / passes));
    for await (const batch of source.read()) {
      for (const row of batch) {
        const value = [canonicalValue(row[at])];
        const length = codec.rowBytes(value);
        if (length > MAX_KEY_BYTES) {
          problem ??= new InputError(
            `a key in "${column.name}" is longer than ${MAX_KEY_BYTES} bytes`,
          );
          continue;
        }
        widest = Math.max(widest, length);
        codec.write(value, key, 0);
        if (partOf(key.bytes, length, salt) % passes !== pass) continue;
        const { buffer, byteOffset } = sha256(key.bytes.subarray(0, length));
        if (seen.add(new Int32Array(buffer, byteOffset, FINGERPRINT_WORDS))) continue;
        problem ??= repeatedSketchKey(column, row[at]);
      }
    }
  }
  return { keyBytes: 2 ** Math.ceil(Math.log2(widest)), problem };
}

export function repeatedSketchKey(column: Column, key: Value): InputError {
  const shown = toOutput(key, column.type, 'string');
  const isQuoted = typeof shown === 'string' && column.type !== 'decimal';
  const text = isQuoted ? JSON.stringify(shown) : String(shown ?? 'NULL');
  return new InputError(`the key ${text} repeats in the column "${column.name}"`);
}

/** Only spreads the keys over the passes; nothing rests on its strength. */
function partOf(bytes: Uint8Array, length: number, salt: number): number {
  let hash = salt;
  for (let i = 0; i < length; i++) {
    hash = Math.imul(hash ^ bytes[i], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash >>> 0;
}
