/**
 * A slot of the sort, in 32-bit words: the low part of the record's number; its high part, the
 * length of the key and some flags; as much of the key as fits; and the record. An empty slot is 0.
 */
import { KeyWriter, type Direction } from './key-writer.js';
import type { RowBuffer } from '../../table/codecs/row-codec.js';
import type { Row } from '../../table/schema.js';
import { SORT_HEADER_BYTES, type SortSchedule } from '../../plan/sort.js';
import type { RecordCodec } from '../slots/records.js';
import { Spill } from './spill.js';

export interface Order<T> {
  /** One for each value of a key. */
  directions: readonly Direction[];
  /** It must not throw, and must always give the same values for the same item. */
  key(item: T): Row;
}

export const HEADER_WORDS = SORT_HEADER_BYTES / 4;
const REAL = 1;
const KEY_CUT = 2;
const SPILLED = 4;
const MOST_KEY_WORDS = 0xff;

/** These read the second word of a slot. */
export const isReal = (header: number): boolean => (header & REAL) !== 0;
export const isKeyCut = (header: number): boolean => (header & KEY_CUT) !== 0;
export const keyWords = (header: number): number => (header >>> 8) & MOST_KEY_WORDS;
export const highNumber = (header: number): number => header >>> 16;

export interface SlotMemory extends RowBuffer {
  words: Uint32Array;
}

export class SlotFormat<T> {
  readonly slotWords: number;
  readonly longestKey: number;
  readonly spill: Spill<T>;
  /** Some keys were alike for all of `longestKey`, so the order cannot be trusted. */
  keysTooLong = false;
  /** The records are no longer wanted, so those that are read back take no memory. */
  discarded = false;
  /** The records so far. Each has its number, which keeps equal keys in their order of arrival. */
  written = 0;
  /** For a key that is compared with many others, and for each of those. */
  readonly pivot: KeyWriter;
  readonly key: KeyWriter;

  constructor(
    private readonly schedule: SortSchedule,
    private readonly codec: RecordCodec<T>,
    private readonly order: Order<T>,
  ) {
    this.slotWords = schedule.slotBytes / 4;
    this.longestKey = schedule.longestKey;
    this.spill = new Spill(codec, schedule.spillBytes);
    this.pivot = new KeyWriter(order.directions);
    this.key = new KeyWriter(order.directions);
  }

  /** Fills a slot, unless the record is too wide for it and the spill is full. */
  write(item: T, memory: SlotMemory, slot: number): boolean {
    const { key, slotWords } = this;
    const number = ++this.written;
    const size = this.codec.size(item);
    const spilled = size > this.schedule.recordBytes;
    if (spilled && !this.spill.add(number, item, size)) return false;

    const unused = slotWords - HEADER_WORDS - (spilled ? 0 : (size + 3) >> 2);
    key.write(this.order.key(item), 4 * Math.min(unused, MOST_KEY_WORDS));
    const length = (key.length + 3) >> 2;
    const flags = REAL | (key.cut ? KEY_CUT : 0) | (spilled ? SPILLED : 0);
    const { words } = memory;
    let at = slot * slotWords;
    words[at++] = number;
    words[at++] = (Math.floor(number / 2 ** 32) << 16) | (length << 8) | flags;
    for (let word = 0; word < length; word++) words[at++] = key.view.getUint32(4 * word);
    if (!spilled) this.codec.write(item, memory, 4 * at);
    return true;
  }

  read(memory: SlotMemory, slot: number): T {
    const at = slot * this.slotWords;
    const header = memory.words[at + 1];
    if (header & SPILLED) return this.spill.read(highNumber(header) * 2 ** 32 + memory.words[at]);
    return this.codec.read(memory, 4 * (at + HEADER_WORDS + keyWords(header)));
  }

  /** Works out again a key that was cut. */
  writeWholeKey(memory: SlotMemory, slot: number, out: KeyWriter): void {
    out.write(this.order.key(this.read(memory, slot)), this.longestKey);
  }
}
