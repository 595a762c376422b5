/** The sort's requests without its records. It follows `operators/sort/column-sort.ts` pass by pass. */
import type { Rehearsal } from '../store/rehearsal.js';
import { blockSlots, objectCount, placeOf, slotsReleased } from './sort.js';
import type { Merge, Parts, SortStep } from './sort.js';

/** The slots of each batch. Asking for the next makes the requests that it needs. */
export type SlotCounts = Iterable<number>;

type Take = (slots: number) => void;

/** `loaded` runs before the last pass. */
export function* rehearseSort(
  channel: Rehearsal,
  step: SortStep,
  input: SlotCounts,
  loaded?: () => void,
): SlotCounts {
  const feed = feedOf(input);
  const output = load(channel, step, feed.take, feed.end);
  loaded?.();
  yield* output;
}

function load(channel: Rehearsal, step: SortStep, take: Take, fed?: () => void): SlotCounts {
  const { merge } = step;
  if (!merge) {
    take(step.slots);
    fed?.();
    return [step.keep];
  }
  writeLoads(channel, merge, nextSlots(take, step.slots));
  fed?.();
  writeColumns(channel, merge);
  channel.remove(objectCount(merge.loadParts));
  return readSideBySide(channel, step, merge);
}

function writeLoads(channel: Rehearsal, merge: Merge, take: Take): void {
  const write = writer(channel, merge.loadParts);
  for (let done = 0; done < merge.loads; done++) {
    const sorted = merge.load.merge && feedOf(load(channel, merge.load, take));
    for (let block = 0; block < merge.blocksPerLoad; block++) {
      (sorted?.take ?? take)(blockSlots(merge, block));
      write(merge.columns);
    }
    sorted?.end();
  }
}

function writeColumns(channel: Rehearsal, merge: Merge): void {
  const { columns, column, partsPerColumn, loadParts, columnParts } = merge;
  const write = writer(channel, columnParts);
  const all = feedOf(read(channel, loadParts, loadParts.count));
  for (let done = 0; done < columns; done++) {
    if (!column.merge) {
      all.take(column.slots);
      write(partsPerColumn);
      continue;
    }
    const parts = feedOf(read(channel, loadParts, loadParts.count / columns));
    const sorted = feedOf(load(channel, column, parts.take));
    for (let part = 0; part < partsPerColumn; part++) {
      sorted.take(columnParts.slots);
      write(1);
    }
    sorted.end();
  }
}

function* readSideBySide(channel: Rehearsal, step: SortStep, merge: Merge): SlotCounts {
  const { columns, partsPerColumn, columnParts } = merge;
  const feed = feedOf(read(channel, columnParts, columnParts.count));
  for (let part = 0; part < partsPerColumn; part++) {
    feed.take(columns * columnParts.slots);
    if (part + 1 === partsPerColumn) channel.remove(objectCount(columnParts));
    yield slotsReleased(step, merge, part);
  }
}

function writer(channel: Rehearsal, parts: Parts): (count: number) => void {
  let written = 0;
  return (count) => {
    for (const end = written + count; written < end; written++) {
      const { offset, objectBytes } = placeOf(parts, written);
      if (offset + parts.sealedBytes === objectBytes) channel.write(objectBytes);
    }
    if (written === parts.count) channel.flush();
  };
}

function* read(channel: Rehearsal, parts: Parts, count: number): SlotCounts {
  const answers = channel.readAhead(count, parts.ahead);
  while (!answers.next().done) yield parts.slots;
}

function feedOf(batches: SlotCounts): { take: Take; end: () => void } {
  const rest = batches[Symbol.iterator]();
  let ready = 0;
  return {
    take(slots) {
      while (ready < slots) {
        const next = rest.next();
        ready += next.done ? Infinity : next.value;
      }
      ready -= slots;
    },
    end() {
      while (!rest.next().done);
    },
  };
}

function nextSlots(take: Take, slots: number): Take {
  let left = slots;
  return (wanted) => {
    take(Math.min(wanted, left));
    left = Math.max(0, left - wanted);
  };
}
