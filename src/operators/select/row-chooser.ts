/** Chooses the rows of each page that a selection must carry. Errors in the data go to `failures`. */
import { InternalError } from '../../errors.js';
import type { Page } from '../../table/codecs/page.js';
import { Shortfall, type Failures } from '../failures.js';
import type { HeldJoins } from '../join/held-joins.js';
import { giveTurn, type RunOptions } from '../memory/driver.js';

/** A page of a huge cross join lets a signal through this often. */
const TURN_MILLIS = 500;

export function ibltFailure(): InternalError {
  return new InternalError(
    'by a chance estimated at 2^-40 the IBLT could not hold or list the rows: run the query again',
  );
}

interface Limits {
  /** The bound on the rows that the chosen ones give. */
  most: number;
  /** A LIMIT needs no more than these, and an error after them does not count. */
  wanted: number;
  /** Whether a projection can fail. It is then tried now, so that its error comes before any row. */
  triesRows: boolean;
}

/** A row is chosen if it gives any rows: one if it passes the filters, or one for each partner. */
export class RowChooser {
  /** The output rows that all the matching rows give. */
  #given = 0;
  /** Those of them that the chosen rows give, which the selection carries. */
  #carried = 0;
  /** Those that rows gave which were chosen, but found no room in their partition. */
  #leftOut = 0;
  /** For each row of the last page, how many it gives. */
  #counts = new Uint32Array(0);
  /** The last page's chosen rows, at the start of `#room`. */
  #chosen = new Uint32Array(0);
  #room = new Uint32Array(0);

  constructor(
    private readonly joins: HeldJoins,
    private readonly limits: Limits,
    private readonly failures: Failures,
    private readonly options: RunOptions,
  ) {}

  /** Valid until the next call. */
  async choose(page: Page): Promise<Uint32Array> {
    if (this.#counts.length < page.rowCount) {
      this.#counts = new Uint32Array(page.rowCount);
      this.#room = new Uint32Array(page.rowCount);
    }
    const [counts, chosen] = [this.#counts.fill(0), this.#room];
    let turnEnds = performance.now() + TURN_MILLIS;
    const counting = this.failures.items(() => this.#count(page));
    while (!counting.next().done) {
      if (performance.now() < turnEnds) continue;
      await giveTurn(this.options);
      turnEnds = performance.now() + TURN_MILLIS;
    }
    const enough = this.failures.any ? 0 : Math.min(this.limits.most, this.limits.wanted);
    let length = 0;
    for (let row = 0; row < page.rowCount && this.#carried < enough; row++) {
      if (counts[row] === 0) continue;
      this.#carried += counts[row];
      chosen[length++] = row;
    }
    return (this.#chosen = chosen.subarray(0, length));
  }

  /**
   * Takes back the last `rows` rows that were chosen, which found their partition full. A LIMIT crowds
   * its rows into the first partitions, and later matches then make up the number.
   */
  leaveOut(rows: number): void {
    for (const row of this.#chosen.subarray(this.#chosen.length - rows)) {
      this.#carried -= this.#counts[row];
      this.#leftOut += this.#counts[row];
    }
  }

  /** After the last page. An exceeded bound is found here, before any row comes back. */
  end(): void {
    const { joins, failures } = this;
    const { most, wanted } = this.limits;
    let leftovers = 0;
    if (this.#carried < wanted) {
      const rest = failures.items(() => joins.leftovers());
      while (!rest.next().done) leftovers++;
    }
    const needed = Math.min(this.#given + leftovers, wanted);
    if (needed > most) failures.add(new Shortfall('rows', needed));
    if (this.#leftOut > 0 && this.#carried < Math.min(this.#given, wanted))
      failures.add(ibltFailure());
  }

  /** It pauses after each chunk. */
  *#count(page: Page): Generator<void> {
    const { joins } = this;
    const { most, wanted, triesRows } = this.limits;
    const counts = this.#counts;
    let toTry = triesRows ? Math.min(most, wanted) - this.#carried : 0;
    for (const chunk of joins.chunksOf(page)) {
      yield;
      if (chunk.count === 0) continue;
      const { rows } = chunk.parts[0];
      for (let place = 0; place < chunk.count; place++) counts[rows[place]]++;
      this.#given += chunk.count;
      if (toTry <= 0) continue;
      for (const row of joins.rowsIn([chunk.slice(0, Math.min(toTry, chunk.count))]))
        joins.form.values(row);
      toTry -= chunk.count;
    }
  }
}
