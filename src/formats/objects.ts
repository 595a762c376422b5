/** Rows given as objects. */
import { deserialize, serialize } from 'node:v8';
import { InputError } from '../errors.js';
import { asBuffer } from '../store/node-buffers.js';
import { cellOf, isRecord, kindOf, UnfitValue } from './cells/js-values.js';
import { shown } from './messages.js';
import {
  BATCH_BYTES,
  KeyPositions,
  type RecordBatch,
  type Cells,
  type Records,
} from './records.js';
import type { Spool } from './source.js';

type Objects = Iterable<unknown> | AsyncIterable<unknown>;

const FRAME_HEADER_BYTES = 4;

/** An array is read again each time. Anything else is read once, and then from the spool. */
export function objectRecords(objects: Objects, spool: Spool): Records {
  const keys = new KeyPositions();
  let isSpooled = false;
  async function* readAndSpool(): AsyncGenerator<RecordBatch> {
    for await (const batch of batchesOf(objects, keys)) {
      const body = serialize(batch);
      const frame = Buffer.concat([Buffer.alloc(FRAME_HEADER_BYTES), body]);
      frame.writeUInt32LE(body.length);
      await spool.write(frame);
      yield batch;
    }
    isSpooled = true;
  }
  const read = (): AsyncIterable<RecordBatch> => {
    if (Array.isArray(objects)) return batchesOf(objects, keys);
    return isSpooled ? unspool(spool) : readAndSpool();
  };
  return { names: keys.names, naming: 'keys', strings: 'text', unit: 'row', notes: () => [], read };
}

async function* batchesOf(objects: Objects, keys: KeyPositions): AsyncGenerator<RecordBatch> {
  let batch: RecordBatch = { rows: [], places: [] };
  let place = 0;
  let size = 0;
  /** Returns whether the batch is full. */
  const add = (object: unknown): boolean => {
    const cells = cellsOf(object, keys, ++place);
    batch.rows.push(cells);
    batch.places.push(place);
    size += 8 * (cells.length + 1);
    for (const cell of cells) if (typeof cell === 'string') size += cell.length;
    return size >= BATCH_BYTES;
  };
  const take = (): RecordBatch => {
    const full = batch;
    batch = { rows: [], places: [] };
    size = 0;
    return full;
  };
  // A promise a row would cost more than the row.
  if (Symbol.iterator in objects) {
    for (const object of objects) if (add(object)) yield take();
  } else {
    for await (const object of objects) if (add(object)) yield take();
  }
  if (size > 0) yield take();
}

function cellsOf(object: unknown, keys: KeyPositions, place: number): Cells {
  if (!isRecord(object)) {
    throw new InputError(`row ${place} must be an object with named values, not ${kindOf(object)}`);
  }
  const cells: Cells = [];
  for (const key of Object.keys(object)) {
    try {
      cells[keys.of(key)] = cellOf(object[key]);
    } catch (error) {
      if (!(error instanceof UnfitValue)) throw error;
      throw new InputError(`row ${place}, column ${shown(key)}: ${error.message}`);
    }
  }
  return cells;
}

/** The spool gives back the same bytes, but need not cut them as they were written. */
async function* unspool(spool: Spool): AsyncGenerator<RecordBatch> {
  let parts: Buffer[] = [];
  let held = 0;
  let needed = FRAME_HEADER_BYTES;
  for await (const chunk of spool.read()) {
    parts.push(asBuffer(chunk));
    held += chunk.length;
    if (held < needed) continue;
    let bytes = Buffer.concat(parts);
    for (;;) {
      needed = FRAME_HEADER_BYTES;
      if (bytes.length >= needed) needed += bytes.readUInt32LE();
      if (bytes.length < needed) break;
      yield deserialize(bytes.subarray(FRAME_HEADER_BYTES, needed)) as RecordBatch;
      bytes = bytes.subarray(needed);
    }
    parts = [bytes];
    held = bytes.length;
  }
}
