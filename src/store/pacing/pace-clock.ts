/**
 * Keeps the client's work apart from its traffic, so that the server can time neither.
 *
 * A round of requests leaves at a tick. No answer is handed over until the whole round has arrived.
 * The client then works, with nothing in flight, and its new requests wait for the next tick, which
 * is one interval after that arrival. So a slow server cannot cause a miss: only slow work can.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { onAbort } from '../wrappers/deadlines.js';

/**
 * The wait for a tick holds the thread, as work does. Otherwise a server could close an idle
 * connection, and see from the reply whether the work had ended. A longer wait lets go of the
 * thread at a multiple of this, so that signals and other tasks get their turn.
 */
const HOLD_MS = 250;
/** A long wait takes the thread back this early, since timers fire late. */
const TIMER_SLACK_MS = 50;
/** Sleep is good to a fraction of a millisecond, so the last stretch is spun. */
const SPIN_MS = 0.5;

export interface PaceRule {
  /** The interval, before any time that `allow` adds. */
  intervalMs: number;
  /** The most requests that leave at one tick. */
  roundSize: number;
  /** Whether a miss doubles the interval. If not, the ticks stay one interval apart. */
  doubles: boolean;
}

interface Waiting {
  /** Sends the request. Once it is answered, gives the step that hands the answer over. */
  send(): Promise<() => void>;
  cancel(reason: Error): void;
}

export class PaceClock {
  /**
   * The ticks at which the client was not ready. They are all that the timing shows of its work.
   */
  missedTicks = 0;
  readonly #queue = new Set<Waiting>();
  #intervalStart: number | undefined;
  #allowedMs = 0;
  #missedInInterval = 0;
  #doublings = 0;
  #inFlight = false;
  #workedInFlight = false;
  /** Waits of the client's that are for something other than an answer. */
  #detours = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #checkPending = false;

  /** `arrived` runs when a round has been answered, before the client gets the answers. */
  constructor(
    private readonly rule: PaceRule,
    private readonly arrived: () => Promise<void> | undefined,
  ) {}

  /** Runs `request` at a tick, after those that were given before it. */
  send<T>(request: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const waiting: Waiting = {
        send: async () => {
          forget?.();
          const answer = new Promise<T>((start) => start(request()));
          await Promise.allSettled([answer]);
          return () => void answer.then(resolve, reject);
        },
        cancel: (reason) => {
          forget?.();
          this.#queue.delete(waiting);
          reject(reason);
          this.#checkWhenIdle();
        },
      };
      const forget = signal && onAbort(signal, () => waiting.cancel(signal.reason as Error));
      this.#queue.add(waiting);
      this.#workedInFlight ||= this.#inFlight;
      this.#intervalStart ??= performance.now();
      this.#checkWhenIdle();
    });
  }

  cancelWaiting(reason: Error): void {
    for (const waiting of this.#queue) waiting.cancel(reason);
  }

  /** Begins the interval now. Only for when nothing since the last tick depended on a secret. */
  restart(): void {
    this.#intervalStart = performance.now();
    this.#allowedMs = 0;
    this.#missedInInterval = 0;
  }

  /** Lengthens this interval. The time must follow from public facts alone. */
  allow(milliseconds: number): void {
    this.#allowedMs += milliseconds;
  }

  /** Nothing leaves until the returned function is called, and the time counts as work. */
  suspend(): () => void {
    this.#detours++;
    return () => {
      this.#detours--;
      this.#checkWhenIdle();
    };
  }

  /** Stops the clock during a step whose duration depends on no secret. */
  async excuse<T>(step: () => Promise<T>): Promise<T> {
    const [resume, started] = [this.suspend(), performance.now()];
    try {
      return await step();
    } finally {
      if (this.#intervalStart !== undefined) this.#intervalStart += performance.now() - started;
      resume();
    }
  }

  /** The client is idle once no promise has a step to run. No I/O is handled before the check. */
  #checkWhenIdle(): void {
    if (this.#checkPending) return;
    this.#checkPending = true;
    queueMicrotask(() => process.nextTick(() => this.#check()));
  }

  #check(): void {
    this.#checkPending = false;
    clearTimeout(this.#timer);
    if (this.#inFlight || this.#detours > 0 || this.#queue.size === 0) return;
    const [start, now] = [this.#intervalStart!, performance.now()];
    // A request that was not ready at its tick never leaves late: that would show when it was
    // ready.
    while (this.#due() < now) {
      this.#missedInInterval++;
      this.missedTicks++;
    }
    const due = this.#due();
    const letGo = start + Math.ceil((now - start) / HOLD_MS) * HOLD_MS;
    if (due <= letGo + TIMER_SLACK_MS) {
      holdThreadUntil(due);
      void this.#sendRound();
    } else {
      holdThreadUntil(letGo);
      this.#timer = setTimeout(
        () => this.#check(),
        Math.min(due - letGo - TIMER_SLACK_MS + 1, 2 ** 30),
      );
    }
  }

  #due(): number {
    const { intervalMs, doubles } = this.rule;
    const intervals = doubles
      ? 2 ** (this.#doublings + this.#missedInInterval)
      : 1 + this.#missedInInterval;
    return this.#intervalStart! + intervals * (intervalMs + this.#allowedMs);
  }

  async #sendRound(): Promise<void> {
    const round = [...this.#queue].slice(0, this.rule.roundSize);
    for (const waiting of round) this.#queue.delete(waiting);
    // Once, however late the client was: one long stall must not slow all that follows.
    if (this.#missedInInterval > 0) this.#doublings++;
    this.#inFlight = true;
    const handOvers = await Promise.all(round.map((waiting) => waiting.send()));
    // A store in memory answers at once, and signals and timers must still get a turn.
    await nextTurn();
    await this.arrived();
    if (this.#workedInFlight) this.missedTicks++;
    this.#inFlight = this.#workedInFlight = false;
    this.restart();
    for (const handOver of handOvers) handOver();
    this.#checkWhenIdle();
  }
}

function holdThreadUntil(time: number): void {
  const sleepMs = time - performance.now() - SPIN_MS;
  if (sleepMs > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, sleepMs);
  while (performance.now() < time);
}
