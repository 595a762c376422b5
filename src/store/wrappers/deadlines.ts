import { StoreError } from '../../errors.js';
import { clamp } from '../../units.js';

/** How long a store gets to wind up a request that it was told to end. */
const GRACE_MS = 1000;

export class DeadlineError extends StoreError {}

/** One try at a request. */
export interface Attempt {
  readonly controller: AbortController;
  /** May be raised while the attempt runs. */
  allowedMs: number;
}

interface Watched {
  attempt: Attempt;
  waitedMs: number;
  end: (reason: unknown) => void;
}

/**
 * Times all requests with one clock. Time is counted in ticks, so a spell in which the client's
 * own work blocks the event loop counts as one tick: a deadline that such work could trip would
 * let the data decide whether a request is sent twice.
 */
export class Deadlines {
  readonly #watched = new Set<Watched>();
  readonly #tickMs: number;
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(
    shortestMs: number,
    private readonly location: string,
  ) {
    this.#tickMs = clamp(shortestMs / 4, 1, 1000);
  }

  /** Runs `work`, and aborts the attempt when its time is up or one of `signals` aborts. */
  run<T>(attempt: Attempt, signals: readonly AbortSignal[], work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const { controller } = attempt;
      let grace: ReturnType<typeof setTimeout> | undefined;
      const fail = (error: unknown): void => {
        release();
        reject((controller.signal.aborted ? controller.signal.reason : error) as Error);
      };
      // Waiting for the store to stop keeps an ended write from landing behind what follows it.
      const end = (reason: unknown): void => {
        controller.abort(reason);
        grace ??= setTimeout(fail, Math.min(GRACE_MS, 4 * this.#tickMs));
      };
      const watched = { attempt, waitedMs: 0, end };
      const forget = signals.map((signal) => onAbort(signal, end));
      const release = (): void => {
        clearTimeout(grace);
        for (const stop of forget) stop();
        this.#watched.delete(watched);
        if (this.#watched.size === 0) this.#timer?.unref();
      };
      this.#watched.add(watched);
      (this.#timer ??= setInterval(() => this.#tick(), this.#tickMs)).ref();
      new Promise<T>((start) => start(work())).then((value) => {
        release();
        resolve(value);
      }, fail);
    });
  }

  #tick(): void {
    if (this.#watched.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    for (const watched of this.#watched) {
      const { allowedMs } = watched.attempt;
      if (watched.waitedMs >= allowedMs) {
        const message = `${this.location} timed out: no full answer in ${Math.round(allowedMs)} ms`;
        watched.end(new DeadlineError(message, { transient: true }));
      }
      watched.waitedMs += this.#tickMs;
    }
  }
}

const waiting = new WeakMap<AbortSignal, Set<(reason: unknown) => void>>();

/** One real listener a signal, however many requests overlap: Node warns of more than ten. */
export function onAbort(signal: AbortSignal, listener: (reason: unknown) => void): () => void {
  let listeners = waiting.get(signal);
  if (listeners === undefined) {
    const all = (listeners = new Set<typeof listener>());
    waiting.set(signal, all);
    signal.addEventListener('abort', () => all.forEach((each) => each(signal.reason)));
  }
  listeners.add(listener);
  return () => listeners.delete(listener);
}
