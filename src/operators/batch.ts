/**
 * What passes between the steps of a plan. `slots` is public, and decides when the next step sends
 * its requests; how many of the slots hold an item is secret. Items are read once, before the next
 * batch is asked for.
 */
export interface Batch<T> {
  slots: number;
  items: Iterable<T>;
}

export type Batches<T> = AsyncIterable<Batch<T>> | Iterable<Batch<T>>;

/** Changes or drops each item, leaving the slots as they are. */
export async function* mapItems<T, U>(
  batches: Batches<T>,
  step: (item: T) => U | undefined,
): AsyncGenerator<Batch<U>> {
  function* mapped(items: Iterable<T>): Generator<U> {
    for (const item of items) {
      const result = step(item);
      if (result !== undefined) yield result;
    }
  }
  for await (const { slots, items } of batches) yield { slots, items: mapped(items) };
}
