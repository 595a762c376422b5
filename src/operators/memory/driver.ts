/**
 * Pages are pushed, and operators pull. A scan that has no page gives a `PAUSE`, which reaches the
 * driver through every operator above it, and the driver returns to its caller. No operator can
 * therefore ask for a page or decline one: a page that nothing waits for is dropped.
 */
import { InternalError } from '../../errors.js';
import type { Page } from '../../table/codecs/page.js';
import { PAUSE, type Chunk } from '../columns/chunk.js';
import type { Failure } from '../failures.js';

/** How long work goes on before the event loop has a turn, in which a signal can be aborted. */
const TURN_MILLIS = { often: 100, seldom: 2000 };

export interface RunOptions {
  signal?: AbortSignal | undefined;
  /** Given under a pace. After a call, no request leaves until the function that it returns is called. */
  suspendPace?: (() => () => void) | undefined;
}

/** Lets a signal through during long work. The pace's clock must not take this for the work's end. */
export async function giveTurn({ signal, suspendPace }: RunOptions): Promise<void> {
  const resume = suspendPace?.();
  await new Promise((resolve) => setImmediate(resolve));
  resume?.();
  signal?.throwIfAborted();
}

export class Driver {
  /** The first row error, or `OverBudget`. All pages are dropped after it. */
  failure: Failure | undefined;
  #work: Iterator<Chunk> | undefined;
  #offer: { scan: number; page: Page } | undefined;
  /** The scans before this one have ended. */
  #ended = 0;
  #isWaiting = false;
  /** The time worked since the event loop was last given a turn. */
  #millis = 0;

  constructor(private readonly options: RunOptions) {}

  /** `work` reads its pages from `pages`. What it gives is ignored. */
  start(work: Iterator<Chunk>): void {
    this.#work = work;
  }

  /** For operators: each page of a scan as it comes, and pauses between them. */
  *pages(scan: number, read: (page: Page) => Iterable<Chunk>): Generator<Chunk> {
    if (this.#ended > scan) throw new InternalError('a table was needed after its scan');
    while (this.#ended <= scan) {
      const offer = this.#offer;
      this.#offer = undefined;
      if (offer?.scan === scan) yield* read(offer.page);
      this.#isWaiting = true;
      yield PAUSE;
    }
  }

  async add(scan: number, page: Page): Promise<void> {
    this.#offer = { scan, page };
    await this.advance();
    this.#offer = undefined;
  }

  async endScan(scan: number): Promise<void> {
    // A scan with no pages has not been reached yet.
    await this.advance();
    this.#ended = scan + 1;
    await this.advance();
  }

  /** Works until a page is needed or all is done. It throws only if the signal is aborted. */
  async advance(): Promise<void> {
    while (this.#workAWhile()) {
      await giveTurn(this.options);
      this.#millis = 0;
    }
  }

  /** Like `advance`, once every scan has ended. */
  async finish(): Promise<void> {
    await this.advance();
    if (this.#work) throw new InternalError('a query was finished before its scans');
  }

  /** Says whether there is more that can be done now. */
  #workAWhile(): boolean {
    // Under a pace each round gives a turn anyway, and the time of another would show how much
    // work was done.
    const turnsOften = this.options.signal !== undefined && this.options.suspendPace === undefined;
    // Pages that are already at hand come with no turn between them, so their times are added up
    // for a signal's sake. Otherwise turns stay rare: they let answers in early, which would blur
    // a count of round trips.
    const start = performance.now() - (turnsOften ? this.#millis : 0);
    const most = turnsOften ? TURN_MILLIS.often : TURN_MILLIS.seldom;
    this.#isWaiting = false;
    try {
      while (this.#work && !this.#isWaiting) {
        if (this.#work.next().done) this.#work = undefined;
        this.#millis = performance.now() - start;
        if (this.#millis > most && !this.#isWaiting) return true;
      }
    } catch (error) {
      this.failure = { error };
      this.#work = undefined;
    }
    return false;
  }
}
