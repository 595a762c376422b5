/**
 * A table as bytes: header, cells, digest. The digest catches damage, not forgery, so a reader
 * checks every field as well. Version 1 also fixes the hashes and the layout of a cell.
 */
import { equalBytes } from '@noble/ciphers/utils.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { InputError } from '../errors.js';
import { formatBytes } from '../units.js';
import { ByteReader, ByteWriter, malformed } from './byte-stream.js';
import { compactEncoding, fixedCellBytes, fixedEncoding } from './cell-encodings.js';
import { cellLayoutOf } from './entry.js';
import { resolveOptions, SEED_BYTES, type IbltParameters } from './options.js';
import { Table } from './table.js';

const MAGIC = new TextEncoder().encode('IBLT');
const VERSION = 1;
const HEADER_BYTES = 24 + SEED_BYTES;
const DIGEST_BYTES = 8;
const FLAG = { fixed: 1, xor: 2, multiValued: 4, quotient: 8, irregular: 16 };
const FIRST_UNKNOWN_FLAG = 32;

function digestOf(bytes: Uint8Array): Uint8Array {
  return sha256(bytes).subarray(0, DIGEST_BYTES);
}

export function fixedSize(parameters: IbltParameters): number {
  const cellBytes = fixedCellBytes(parameters, cellLayoutOf(parameters));
  return HEADER_BYTES + parameters.cells * cellBytes + DIGEST_BYTES;
}

export function serialize(table: Table, isFixed: boolean): Uint8Array {
  const { parameters } = table;
  const out = new ByteWriter();
  out.reserve(MAGIC.length).set(MAGIC);
  out.byte(VERSION);
  out.byte(
    (isFixed ? FLAG.fixed : 0) |
      (parameters.form === 'xor' ? FLAG.xor : 0) |
      (parameters.multiValued ? FLAG.multiValued : 0) |
      (parameters.quotient ? FLAG.quotient : 0) |
      (parameters.irregular ? FLAG.irregular : 0),
  );
  out.byte(parameters.hashes);
  out.byte(parameters.checkBytes);
  out.uint32(parameters.cells);
  out.uint32(parameters.keyBytes);
  out.uint32(parameters.valueBytes);
  out.uint32(table.lost);
  out.reserve(SEED_BYTES).set(parameters.seed);
  (isFixed ? fixedEncoding : compactEncoding).write(table, out);
  const digest = digestOf(out.written());
  out.reserve(DIGEST_BYTES).set(digest);
  return out.written().slice();
}

/** Allocates only once the header is known to be sound and the table within `maxBytes`. */
export function deserialize(bytes: Uint8Array, maxBytes: number): Table {
  const input = new ByteReader(verified(bytes));
  const flags = input.byte();
  if (flags >= FIRST_UNKNOWN_FLAG) throw malformed('it sets an unknown flag');
  const has = (flag: number): boolean => (flags & flag) !== 0;
  const sizes = {
    hashes: input.byte(),
    checkBytes: input.byte() as IbltParameters['checkBytes'],
    cells: input.uint32(),
    keyBytes: input.uint32(),
    valueBytes: input.uint32(),
  };
  const lost = input.uint32();
  const parameters = resolveOptions({
    ...sizes,
    seed: input.bytes(SEED_BYTES),
    form: has(FLAG.xor) ? 'xor' : 'sum',
    multiValued: has(FLAG.multiValued),
    quotient: has(FLAG.quotient),
    irregular: has(FLAG.irregular),
  });
  if (lost >= (parameters.irregular ? 1 : 2 ** parameters.hashes)) {
    throw malformed('it has lost a subtable that it never had');
  }
  if (has(FLAG.fixed) && bytes.length !== fixedSize(parameters)) {
    throw malformed('its length does not match its header');
  }
  const needed = parameters.cells * cellLayoutOf(parameters).cellBytes;
  if (needed > maxBytes) {
    throw new InputError(
      `the serialised IBLT would take ${formatBytes(needed)}; if you expect that, raise maxBytes`,
    );
  }
  const table = new Table(parameters);
  (has(FLAG.fixed) ? fixedEncoding : compactEncoding).read(table, input);
  table.lose(lost);
  return table;
}

/** What lies between the version and the digest. */
function verified(bytes: Uint8Array): Uint8Array {
  if (!equalBytes(bytes.subarray(0, MAGIC.length), MAGIC)) {
    throw new InputError('these bytes are not a serialised IBLT');
  }
  if (bytes.length < HEADER_BYTES + DIGEST_BYTES) {
    throw new InputError('the serialised IBLT is cut short');
  }
  const version = bytes[MAGIC.length];
  if (version !== VERSION) {
    throw new InputError(
      `the serialised IBLT has version ${version}; this release reads ${VERSION}`,
    );
  }
  const body = bytes.subarray(0, -DIGEST_BYTES);
  if (!equalBytes(digestOf(body), bytes.subarray(-DIGEST_BYTES))) {
    throw new InputError('the serialised IBLT is cut short or altered: its digest does not match');
  }
  return body.subarray(MAGIC.length + 1);
}
