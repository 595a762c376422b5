/**
 * Nothing that goes wrong with the data may change a query's requests, so it is kept for the end.
 * Code that does this, and throws no error that the data can cause, is called *silent*.
 */

/**
 * A step had too little room.
 * - `rows`: it gave `count` rows, which its slots could not take.
 * - `slot`: too many records were wider than the `count` bytes of a slot.
 * - `keys`: some sort keys were alike for more than `count` bytes.
 */
export class Shortfall extends Error {
  constructor(
    readonly of: 'rows' | 'slot' | 'keys',
    readonly count: number,
  ) {
    super(`too little room: ${of}`);
  }
}

/** Something that was thrown, boxed because it may be any value. */
export interface Failure {
  error: unknown;
}

/** Keeps the first error of a statement. After it, every step gives only empty slots. */
export class Failures {
  first: Failure | undefined;

  get any(): boolean {
    return this.first !== undefined;
  }

  add(error: unknown): void {
    this.first ??= { error };
  }

  /** What `work` returns, or undefined if it or anything before it has failed. */
  attempt<T>(work: () => T): T | undefined {
    if (this.first) return undefined;
    try {
      return work();
    } catch (error) {
      this.add(error);
      return undefined;
    }
  }

  /** The same, for a function that is called for each row. */
  silent<T, U>(step: (item: T) => U): (item: T) => U | undefined {
    return (item) => this.attempt(() => step(item));
  }

  /** The items that `make` gives, up to the first failure. */
  *items<T>(make: () => Iterable<T>): Generator<T> {
    if (this.first) return;
    try {
      for (const item of make()) {
        if (this.first) return;
        yield item;
      }
    } catch (error) {
      this.add(error);
    }
  }
}
