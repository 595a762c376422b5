/**
 * What a client remembers of a log, against rollback: its newest entry's number, and the token of
 * the session that the entry is in. A number alone would not do, since a server that keeps writes
 * which it reported as failed can show two histories with the same numbers.
 */
import { InputError } from '../../errors.js';
import type { Header } from './header.js';

/** Storage for one whole number below 2^53, out of the server's reach. The number only grows. */
export interface SeenNumber {
  get(): Promise<number | undefined>;
  set(number: number): Promise<void>;
}

export interface SeenVersion {
  version: number;
  token: string;
}

/** Storage with room for a whole token. `advance` is only called with a higher version. */
export interface SeenVersions {
  newest(): Promise<SeenVersion | undefined>;
  advance(version: SeenVersion): Promise<void>;
}

export type SeenStorage = SeenNumber | SeenVersions;

/** An entry from which every later head must descend. */
export interface Mark {
  number: number;
  /** The leading bits of its session's token, in binary. Empty for an entry of format 1. */
  fingerprint: string;
}

/** Stands for the token of an entry of format 1, which is in no session. */
const NO_TOKEN = 'log';
/** A packed mark is the number's length in bits, and then this many bits. */
const PACKED_BITS = 47;

export function fingerprintOf(token: string): string {
  return token === NO_TOKEN ? '' : BigInt(`0x${token}`).toString(2).padStart(64, '0');
}

function tokenOf({ sessions }: Header): string {
  return sessions.at(0)?.token ?? NO_TOKEN;
}

export function entryMark(header: Header): Mark {
  return { number: header.number, fingerprint: fingerprintOf(tokenOf(header)) };
}

/**
 * A mark as one safe integer, laid out like a float: the number's length, its digits after the
 * leading 1, and as much of the fingerprint as fits. So later marks are larger, and every packed
 * mark is larger than a bare log number, which has at most 40 bits.
 */
export function packMark({ number, fingerprint }: Mark): number {
  if (fingerprint === '') return number;
  const digits = number.toString(2);
  const bits = (digits.slice(1) + fingerprint).slice(0, PACKED_BITS);
  return digits.length * 2 ** PACKED_BITS + parseInt(bits, 2);
}

export function unpackMark(packed: number): Mark {
  const length = Math.floor(packed / 2 ** PACKED_BITS);
  if (length === 0) return { number: packed, fingerprint: '' };
  const bits = (packed % 2 ** PACKED_BITS).toString(2).padStart(PACKED_BITS, '0');
  const number = parseInt(`1${bits.slice(0, length - 1)}`, 2);
  return { number, fingerprint: bits.slice(length - 1) };
}

export async function loadMark(seen: SeenStorage | undefined): Promise<Mark | undefined> {
  if (!seen) return undefined;
  if (!('get' in seen)) {
    const newest = await seen.newest();
    return newest && { number: newest.version, fingerprint: fingerprintOf(newest.token) };
  }
  const stored = await seen.get();
  // A database may hand the number back as text.
  const packed = Number(stored ?? 0);
  if (!Number.isSafeInteger(packed) || packed < 0) {
    throw new InputError(`seen.get() gave ${stored}, which is not a number that seen.set() got`);
  }
  return packed === 0 ? undefined : unpackMark(packed);
}

export async function saveMark(seen: SeenStorage | undefined, header: Header): Promise<void> {
  if (!seen) return;
  if ('get' in seen) await seen.set(packMark(entryMark(header)));
  else await seen.advance({ version: header.number, token: tokenOf(header) });
}
