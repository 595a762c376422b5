/** The stored form of a log entry: a key check, a sealed header and a sealed body. */
import { bytesToHex } from '@noble/hashes/utils.js';
import { equalBytes } from '@noble/ciphers/utils.js';
import { randomBytes } from '../../crypto/random.js';
import { deriveKey, SEAL_OVERHEAD, Sealer } from '../../crypto/sealer.js';
import { InputError, IntegrityError } from '../../errors.js';
import { openInPlace, sealedInPlaceBytes, sealInPlace } from '../seal-in-place.js';

const FORMAT = 2;
const CHECK_BYTES = 8;
const HEADER_BYTES = 512;
/** Where the body starts. */
export const HEAD_BYTES = CHECK_BYTES + HEADER_BYTES + SEAL_OVERHEAD;
/** As many as the header has room for. Older runs are in the lineage. */
const RUNS_IN_A_HEADER = 7;

/**
 * - `state`: a commit. No one holds a claim.
 * - `intent`: a batch whose paths are about to be read, and a claim.
 * - `claim`: a claim without a batch, made or renewed during recovery.
 * - `fence`: a claim that takes over from a client that may still be alive.
 * - `release`: the holder has given up without a commit.
 */
export type EntryKind = 'state' | 'intent' | 'claim' | 'fence' | 'release';

/** The consecutive entries of one session. A log number and its run's token name one history. */
export interface Run {
  /** The number of the first entry. */
  start: number;
  token: string;
}

export interface Header {
  kind: EntryKind;
  number: number;
  /** Random, so that a writer knows its own entry. */
  token: string;
  /** The token of the entry before. */
  previous: string;
  /** The number of the newest state, up to and including this entry. */
  base: number;
  /** That state's token. */
  state: string;
  /** The version of the newest page of that state's lineage. A state of format 1 has none. */
  lineage: string | undefined;
  /** This entry's run, and a few before it, newest first. Entries of format 1 are in none. */
  runs: Run[];
  /** Intents since `base`, this one included. */
  intents: number;
  bodyBytes: number;
}

/** An entry's body, in a buffer with room for the whole sealed entry. */
export class Body {
  readonly plain: Uint8Array;

  constructor(
    length: number,
    readonly buffer: Uint8Array = new Uint8Array(entryBytes(length)),
  ) {
    this.plain = buffer.subarray(HEAD_BYTES, HEAD_BYTES + length);
  }
}

/** The entry was sealed under another key: a wrong key, unless the caller knows its own is right. */
export class ForeignEntryError extends IntegrityError {}

export function entryBytes(bodyBytes: number): number {
  return HEAD_BYTES + sealedInPlaceBytes(bodyBytes);
}

export function newToken(): string {
  return bytesToHex(randomBytes(8));
}

/** What a writer says of a new entry. The rest of its header follows from the entry before. */
export interface Draft {
  kind: EntryKind;
  /** The token of the writer's run. */
  run: string;
  body: Body;
  /** For a state. */
  lineage?: string;
}

export function headerAfter(last: Header | undefined, draft: Draft): Header {
  const { kind, run, body } = draft;
  const { token: previous = '', base = 0, state = '', lineage, intents = 0 } = last ?? {};
  const number = (last?.number ?? 0) + 1;
  const token = newToken();
  let runs = last?.runs ?? [];
  if (runs.at(0)?.token !== run) {
    runs = [{ start: number, token: run }, ...runs].slice(0, RUNS_IN_A_HEADER);
  }
  const own = { kind, number, token, previous, runs, bodyBytes: body.plain.length };
  return kind === 'state'
    ? { ...own, base: number, state: token, lineage: draft.lineage, intents: 0 }
    : { ...own, base, state, lineage, intents: intents + (kind === 'intent' ? 1 : 0) };
}

type StoredHeader = Omit<Header, 'state' | 'runs'> &
  (
    | { format: 1; states: string[] }
    | { format: 2; state: string; runs: [start: number, token: string][] }
  );

function encodeHeader(header: Header): Uint8Array {
  const runs = header.runs.map(({ start, token }) => [start, token]);
  const text = JSON.stringify({ ...header, format: FORMAT, runs });
  return new TextEncoder().encode(text.padEnd(HEADER_BYTES));
}

function decodeHeader(text: Uint8Array): Header {
  const stored = JSON.parse(new TextDecoder().decode(text)) as StoredHeader;
  const { kind, number, token, previous, base, lineage, intents, bodyBytes } = stored;
  const common = { kind, number, token, previous, base, lineage, intents, bodyBytes };
  if (stored.format > FORMAT) {
    throw new InputError(`this ORAM has format ${stored.format}: it needs a newer hushtable`);
  }
  if (stored.format === 1) return { ...common, state: stored.states[0], runs: [] };
  const runs = stored.runs.map(([start, token]) => ({ start, token }));
  return { ...common, state: stored.state, runs };
}

/** Seals and opens the entry of one name, under a key of its own. */
export class EntrySealer {
  readonly #sealer: Sealer;

  constructor(
    key: Uint8Array,
    private readonly check: Uint8Array,
    private readonly name: string,
  ) {
    this.#sealer = new Sealer(deriveKey(key, `oram/entry/${name}`));
  }

  static keyCheck(key: Uint8Array, prefix: string): Uint8Array {
    return deriveKey(key, `oram/check/${prefix}`).subarray(0, CHECK_BYTES);
  }

  /** Uses up `body`. It is never opened again: a request that timed out may still be sending it. */
  seal(header: Header, { buffer }: Body): Uint8Array {
    buffer.set(this.check);
    this.#sealer.seal(this.name, encodeHeader(header), buffer.subarray(CHECK_BYTES, HEAD_BYTES));
    sealInPlace(this.#sealer, this.#place(header), buffer.subarray(HEAD_BYTES), header.bodyBytes);
    return buffer;
  }

  openHeader(bytes: Uint8Array): Header {
    const ours = equalBytes(bytes.subarray(0, CHECK_BYTES), this.check);
    let text: Uint8Array;
    try {
      text = this.#sealer.open(this.name, bytes.subarray(CHECK_BYTES, HEAD_BYTES));
    } catch (error) {
      if (ours || bytes.length < HEAD_BYTES) throw error;
      throw new ForeignEntryError(`${this.name} was not sealed with this key`);
    }
    if (!ours) throw new IntegrityError(`${this.name} fails its check: it was altered`);
    return decodeHeader(text);
  }

  openBody(header: Header, bytes: Uint8Array): Body {
    if (bytes.length !== entryBytes(header.bodyBytes)) {
      throw new IntegrityError(`the object ${this.name} has the wrong size: it was cut or altered`);
    }
    // A store may hand back a Buffer, whose `slice` does not copy.
    const buffer = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    openInPlace(this.#sealer, this.#place(header), buffer.subarray(HEAD_BYTES), header.bodyBytes);
    return new Body(header.bodyBytes, buffer);
  }

  #place({ token }: Header): string {
    return `${this.name}@${token}`;
  }
}
