/**
 * The schedule of the oblivious sort: a column sort in three passes, with recursion where the slots
 * are too many for that. `docs/protocol.md` gives the method, and why it sorts.
 */
import { SEAL_OVERHEAD } from '../crypto/sealer.js';
import { reads, removals, repeated, traffic, weight, type Traffic } from '../store/traffic.js';
import { clamp, GiB, MiB } from '../units.js';
import type { SlotSize } from './slot-size.js';

export const SORT_HEADER_BYTES = 8;
/** The room that a slot has for its key, beside whatever its record leaves unused. */
const KEY_ROOM = 16;
/** What ranking a slot in memory takes. */
const RANK_BYTES = 12;
/** Slots in memory lie in one typed array, with offsets of 31 bits, and a part is one request. */
const LARGEST_BUFFER = GiB;
/** An object is larger only if one part is. */
const OBJECT_BYTES = 8 * MiB;

/** The bytes that a sort may hold. It has more while the steps before and after it are idle. */
export interface SortMemory {
  /** While it takes its input. */
  loading: number;
  /** While it sorts columns, and nothing else runs. */
  alone: number;
  /** While it gives its output. */
  output: number;
}

export interface SortStep {
  /** Slots that go in, real or empty. */
  slots: number;
  /** Slots that come out. At most this many are real, and empty ones sort last. */
  keep: number;
  /** Undefined if the slots are sorted in memory. */
  merge: Merge | undefined;
}

export interface Merge {
  /** Pass 1: each load is sorted, and written in blocks that have one part for each column. */
  loads: number;
  load: SortStep;
  /** One, unless a load is larger than memory. */
  blocksPerLoad: number;
  loadParts: Parts;
  /** Pass 2: each column is sorted, and written as consecutive parts. */
  columns: number;
  column: SortStep;
  partsPerColumn: number;
  columnParts: Parts;
  /** Pass 3: the columns are read side by side, and this many slots wait for the next parts. */
  carry: number;
}

/** Sealed parts of one size, written in order and read by range. */
export interface Parts {
  count: number;
  slots: number;
  sealedBytes: number;
  perObject: number;
  /** An object ends after every so many parts, so that none is held unfinished through a recursion. */
  perGroup: number;
  /** Reads under way while a part is used. */
  ahead: number;
}

export interface SortSchedule extends SlotSize, SortStep {
  slotBytes: number;
  /** Keys that are alike for longer than this cannot be told apart, and fail the sort. */
  longestKey: number;
  scratchBytes: number;
  traffic: Traffic;
}

/** A sort of at most `keep` records in `slots` slots. One that only closes gaps needs no `keyRoom`. */
export function scheduleSort(
  size: SlotSize,
  slots: number,
  keep: number,
  bytes: number | SortMemory,
  keyRoom: number = KEY_ROOM,
): SortSchedule {
  const memory = typeof bytes === 'number' ? evenly(bytes) : bytes;
  const slotBytes = 4 * Math.ceil((SORT_HEADER_BYTES + keyRoom + size.recordBytes) / 4);
  const planner = new MergePlanner(slotBytes, memory, true);
  const least = Math.min(memory.loading, memory.output);
  const step = planner.step({ slots, keep, sortedStretch: 1 }, planner.slotsIn(least, 1));
  const { recordBytes, spillBytes } = size;
  return {
    ...step,
    recordBytes,
    spillBytes,
    slotBytes,
    // Escapes can double a text, and a key may name a column twice.
    longestKey: Math.floor(Math.max(MiB, least / 16, 4 * (recordBytes + spillBytes))),
    scratchBytes: scratchBytes(step),
    traffic: sortTraffic(step),
  };
}

function evenly(bytes: number): SortMemory {
  return { loading: bytes, alone: bytes, output: bytes };
}

interface Input {
  slots: number;
  keep: number;
  /** The input is known to come in sorted stretches of this many slots. */
  sortedStretch: number;
}

/** The shares of a pass's memory. The rest is for the part that is being sealed or opened. */
const PASS_SHARES = { column: 0.55, columnReads: 0.25, window: 0.65, windowReads: 0.25 };
const OBJECT_SHARE = 1 / 8;
/** With fewer, a load's parts would take too much of its memory. */
const LEAST_COLUMNS = 6;
/** A carry that nearly fills the window would leave room for only tiny reads. */
const MOST_CARRY = 2 / 3;

class MergePlanner {
  /** The slots that each pass holds. With fewer than these no merge makes progress. */
  readonly #load: number;
  readonly #column: number;
  readonly #window: number;

  constructor(
    private readonly slotBytes: number,
    private readonly memory: SortMemory,
    private readonly outermost: boolean,
  ) {
    this.#window = this.slotsIn(PASS_SHARES.window * memory.output, 3);
    this.#column = this.slotsIn(PASS_SHARES.column * memory.alone, 3);
    // Beside a load lies one of its parts, plain and sealed.
    this.#load = this.slotsIn(memory.loading / (1 + 2 / this.#leastColumns()), 2);
  }

  slotsIn(bytes: number, least: number): number {
    const usable = Math.min(bytes, LARGEST_BUFFER);
    return Math.max(least, Math.floor(usable / (this.slotBytes + RANK_BYTES)));
  }

  /** Only real records take memory, so it is `keep` that must fit in `room`. */
  step(input: Input, room: number): SortStep {
    const { slots, sortedStretch } = input;
    const keep = Math.min(input.keep, slots);
    const merge = keep <= room ? undefined : this.#merge({ slots, keep, sortedStretch });
    return { slots, keep, merge };
  }

  #merge(input: Input): Merge {
    const loads = this.#loadsOf(input);
    const columns = this.#columnsInMemory(input) ?? this.#columnsInThreePasses(input);
    if (columns !== undefined) return this.#assemble(input, loads, columns);
    const inLevels = this.#inLevels(input);
    if (!this.outermost) return inLevels;
    const cost = (merge: Merge): number => weight(sortTraffic({ ...input, merge }));
    const spooled = this.#spooled(input);
    return cost(spooled) < cost(inLevels) ? spooled : inLevels;
  }

  /** Where loads are too many to merge at once, takes fewer and larger ones, each with its own sort. */
  #inLevels(input: Input): Merge {
    const loads = this.#loadsOf(input);
    const widest = Math.min(
      this.#plannerOfLoads().#widestMerge(),
      this.#plannerOfColumns().#widestMerge(),
    );
    const levels = Math.ceil(Math.log(loads) / Math.log(widest));
    const fewer = loads <= widest ? loads : clamp(Math.ceil(loads ** (1 / levels)), 2, widest);
    // More columns are shorter ones, but their parts become too small to be worth a request.
    return this.#assemble(input, fewer, Math.min(this.#mostColumns(fewer), 2 * widest));
  }

  /** Only stores the input, as one column. That is then sorted with the memory of the idle steps too. */
  #spooled(input: Input): Merge {
    const { loading, alone } = this.memory;
    const loadSlots = this.slotsIn(Math.min(loading / 3, (PASS_SHARES.columnReads * alone) / 2), 1);
    return this.#assemble(input, Math.ceil(input.slots / loadSlots), 1);
  }

  #loadsOf({ slots, keep, sortedStretch }: Input): number {
    return keep <= this.#load ? 1 : Math.ceil(slots / Math.max(sortedStretch, this.#load));
  }

  /** The most columns for which the window holds the carry, and a slot of each column. */
  #mostColumns(loads: number): number {
    const byCarry = 1 + (MOST_CARRY * this.#window) / (loads - 1);
    return Math.floor(Math.min(byCarry, (this.#window + loads - 1) / loads));
  }

  /** The most loads that can be merged through as many columns. */
  #widestMerge(): number {
    let loads = Math.ceil(Math.sqrt(this.#window)) + 1;
    while (this.#mostColumns(loads) < loads) loads--;
    return loads;
  }

  #leastColumns(): number {
    return Math.min(LEAST_COLUMNS, this.#widestMerge());
  }

  /** The fewest columns that each fit in memory, if the window allows that many. */
  #columnsInMemory(input: Input): number | undefined {
    const loads = this.#loadsOf(input);
    const most = this.#mostColumns(loads);
    const fitting = Math.ceil(input.keep / (this.#column - loads));
    const columns = Math.max(fitting, this.#leastColumns());
    return loads < this.#column && columns <= most ? columns : undefined;
  }

  /** About the fewest columns that can each be sorted with no further recursion. */
  #columnsInThreePasses(input: Input): number | undefined {
    const loads = this.#loadsOf(input);
    const nested = this.#plannerOfColumns();
    const most = this.#mostColumns(loads);
    for (let columns = this.#leastColumns(); columns <= most; columns = Math.ceil(1.2 * columns)) {
      const { column } = this.#cut(input, loads, columns);
      if (nested.#columnsInMemory(column) !== undefined) return columns;
    }
    return undefined;
  }

  #plannerOfLoads(): MergePlanner {
    return this.#nested(this.memory.loading);
  }

  #plannerOfColumns(): MergePlanner {
    return this.#nested((1 - PASS_SHARES.columnReads) * this.memory.alone);
  }

  /** Plans a sort within this one. It leaves room for the outer pass that feeds it or takes its output. */
  #nested(bytes: number): MergePlanner {
    if (!this.outermost) return this;
    const memory = {
      loading: (1 - PASS_SHARES.columnReads) * bytes,
      alone: bytes,
      output: 0.55 * bytes,
    };
    return new MergePlanner(this.slotBytes, memory, false);
  }

  #partSlots(bytes: number): number {
    return Math.max(1, Math.floor(objectBytes(bytes) / this.slotBytes));
  }

  /** Cuts the input into loads, the loads into parts, and gathers the parts into columns. */
  #cut(input: Input, loads: number, columns: number): Cut {
    const presorted = loads > 1 && input.sortedStretch > this.#load;
    const slots = presorted ? input.sortedStretch : Math.ceil(input.slots / loads);
    const keep = Math.min(slots, input.keep);
    const load = presorted
      ? { slots, keep, merge: undefined }
      : this.#plannerOfLoads().step({ slots, keep, sortedStretch: 1 }, this.#load);
    const share = Math.ceil(keep / columns);
    // A load that has a sort of its own is gathered beside that sort's last pass.
    const block = load.merge ? this.#load / 3 : this.#load;
    const longestPart = keep > this.#load ? Math.floor(block / columns) : share;
    const [blocksPerLoad, partSlots] = evenParts(share, Math.max(1, longestPart));
    const sortedStretch = blocksPerLoad * partSlots;
    // Each load gives a column its share of the records, rounded up.
    const columnKeep = Math.min(loads * share, Math.floor(input.keep / columns) + loads);
    const column = { slots: loads * sortedStretch, keep: columnKeep, sortedStretch };
    return { load, blocksPerLoad, partSlots, column };
  }

  #assemble(input: Input, loads: number, columns: number): Merge {
    const { loading, alone, output } = this.memory;
    const {
      load,
      blocksPerLoad,
      partSlots,
      column: columnInput,
    } = this.#cut(input, loads, columns);
    const column = this.#plannerOfColumns().step(columnInput, this.#column);
    const carry = (loads - 1) * (columns - 1);
    const rows = Math.min(Math.floor((this.#window - carry) / columns), this.#partSlots(output));
    const [partsPerColumn, columnPartSlots] = evenParts(column.keep, rows);
    return {
      loads,
      load,
      blocksPerLoad,
      loadParts: this.#parts(partSlots, {
        ...grouped(load, loads, blocksPerLoad * columns),
        writing: loading,
        reads: PASS_SHARES.columnReads * alone,
      }),
      columns,
      column,
      partsPerColumn,
      columnParts: this.#parts(columnPartSlots, {
        ...grouped(column, columns, partsPerColumn),
        writing: alone,
        reads: PASS_SHARES.windowReads * output,
      }),
      carry,
    };
  }

  /** `writing` and `reads` are the memory of the pass that writes them, and for reads in flight. */
  #parts(slots: number, use: Grouped & { writing: number; reads: number }): Parts {
    const { count, perGroup } = use;
    const sealedBytes = slots * this.slotBytes + SEAL_OVERHEAD;
    const perObject = clamp(Math.floor(objectBytes(use.writing) / sealedBytes), 1, perGroup);
    const ahead = Math.max(1, Math.floor(use.reads / sealedBytes) - 1);
    return { count, slots, sealedBytes, perObject, perGroup, ahead };
  }
}

type Grouped = Pick<Parts, 'count' | 'perGroup'>;

function grouped(step: SortStep, steps: number, partsEach: number): Grouped {
  const count = steps * partsEach;
  return { count, perGroup: step.merge ? partsEach : count };
}

interface Cut {
  load: SortStep;
  blocksPerLoad: number;
  partSlots: number;
  column: Input;
}

function objectBytes(memory: number): number {
  return Math.min(OBJECT_SHARE * memory, OBJECT_BYTES);
}

/** The fewest parts of at most `longest` slots that hold `slots`, with the least padding. */
function evenParts(slots: number, longest: number): [parts: number, slotsEach: number] {
  const parts = Math.ceil(slots / longest);
  return [parts, Math.ceil(slots / parts)];
}

export function objectCount({ count, perObject, perGroup }: Parts): number {
  return (count / perGroup) * Math.ceil(perGroup / perObject);
}

/** The object that holds a part, the part's offset in it, and the object's size. */
export function placeOf(parts: Parts, part: number): PartPlace {
  const { perObject, perGroup, sealedBytes } = parts;
  const inGroup = Math.floor((part % perGroup) / perObject);
  return {
    object: Math.floor(part / perGroup) * Math.ceil(perGroup / perObject) + inGroup,
    offset: ((part % perGroup) % perObject) * sealedBytes,
    objectBytes: Math.min(perObject, perGroup - inGroup * perObject) * sealedBytes,
  };
}

interface PartPlace {
  object: number;
  offset: number;
  objectBytes: number;
}

/** Every part is written once, read once, and removed. */
function partsTraffic(parts: Parts): Traffic {
  const objects = objectCount(parts);
  const written = { puts: objects, bytesUp: storedBytes(parts) };
  return traffic(written, reads(parts.count, parts.sealedBytes), removals(objects));
}

function storedBytes({ count, sealedBytes }: Parts): number {
  return count * sealedBytes;
}

function sortTraffic({ merge }: SortStep): Traffic {
  if (!merge) return traffic();
  return traffic(
    repeated(merge.loads, sortTraffic(merge.load)),
    partsTraffic(merge.loadParts),
    repeated(merge.columns, sortTraffic(merge.column)),
    partsTraffic(merge.columnParts),
  );
}

function scratchBytes({ merge }: SortStep): number {
  if (!merge) return 0;
  const columns = storedBytes(merge.columnParts) + scratchBytes(merge.column);
  return storedBytes(merge.loadParts) + Math.max(scratchBytes(merge.load), columns);
}

/** How often the sort writes its slots, and reads them again: 0 in memory, 2 with no recursion. */
export function timesWritten({ merge }: SortStep): number {
  return merge ? 2 + timesWritten(merge.load) + timesWritten(merge.column) : 0;
}

/** The slots that pass 3 gives out once it has read part `index` of every column. */
export function slotsReleased({ keep }: SortStep, merge: Merge, index: number): number {
  const { columns, columnParts, partsPerColumn, carry } = merge;
  const after = (parts: number): number =>
    parts === partsPerColumn ? keep : clamp(parts * columns * columnParts.slots - carry, 0, keep);
  return after(index + 1) - after(index);
}

/** The slots of a load's sorted input that go into its block `index`. The last takes the padding. */
export function blockSlots(merge: Merge, index: number): number {
  const { load, blocksPerLoad, columns, loadParts } = merge;
  const full = columns * loadParts.slots;
  return index + 1 < blocksPerLoad ? full : (load.merge ? load.keep : load.slots) - index * full;
}
