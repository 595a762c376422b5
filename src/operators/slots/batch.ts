/**
 * What passes between the steps of a plan. `slots` is public, and decides when the next step sends
 * its requests; how many of the slots hold an item is secret. Items are read once, before the next
 * batch is asked for.
 */
export interface SlotBatch<T> {
  slots: number;
  items: Iterable<T>;
}

export type Batches<T> = AsyncIterable<SlotBatch<T>> | Iterable<SlotBatch<T>>;

/** Changes or drops each item, leaving the slots as they are. */
export async function* mapItems<T, U>(
  batches: Batches<T>,
  step: (item: T) => U | undefined,
): AsyncGenerator<SlotBatch<U>> {
  function* mapped(items: Iterable<T>): Generator<U> {
    for (const item of items) {
      const result = step(item);
      if (result !== undefined) yield result;
    }
  }
  for await (const { slots, items } of batches) yield { slots, items: mapped(items) };
}

/** Puts any number of items in each one's place. A batch may then have more items than slots. */
export async function* flatMapItems<T, U>(
  batches: Batches<T>,
  step: (items: Iterable<T>) => Iterable<U>,
): AsyncGenerator<SlotBatch<U>> {
  for await (const { slots, items } of batches) yield { slots, items: step(items) };
}

/** One more batch after the last. `items` is called when it is due. */
export async function* followedBy<T>(
  batches: Batches<T>,
  slots: number,
  items: () => Iterable<T>,
): AsyncGenerator<SlotBatch<T>> {
  yield* batches;
  yield { slots, items: items() };
}

export async function* oneAfterAnother<T>(
  inputs: readonly Batches<T>[],
): AsyncGenerator<SlotBatch<T>> {
  for (const input of inputs) yield* input;
}

/** The next `count` items. The iterator stays open. */
export function* firstItems<T>(items: Iterator<T>, count: number): Generator<T> {
  for (let taken = 0; taken < count; taken++) {
    const next = items.next();
    if (next.done) return;
    yield next.value;
  }
}
