/** A part of a tree that runs many times, while each table is scanned once. */
import { OverBudget, type Budget } from '../budget.js';
import type { Chunk } from '../columns/chunk.js';

/**
 * Does some work now, and gives a function for its result. An error in a row is raised by that
 * function, since a query that never needs those rows has no error.
 */
export function* deferringErrors<T>(work: Generator<Chunk, T>): Generator<Chunk, () => T> {
  try {
    const result = yield* work;
    return () => result;
  } catch (error) {
    if (error instanceof OverBudget) throw error;
    return () => {
      throw error;
    };
  }
}

/** What is the same in every iteration is worked out once, before the first, and held. */
export class Loop {
  readonly #steps: (() => Iterable<Chunk>)[] = [];

  constructor(private readonly budget: Budget) {}

  /** Adds work to `prepare`, which keeps their order and so the order of their scans. */
  once<T>(work: (account: Budget) => Generator<Chunk, T>): () => T {
    const account = this.budget.account();
    let result: () => T;
    this.#steps.push(function* () {
      result = yield* deferringErrors(work(account));
    });
    return () => result();
  }

  *prepare(): Generator<Chunk> {
    for (const step of this.#steps) yield* step();
  }
}
