import { MOST_IN_FLIGHT, removalRoundTrips } from './channel.js';
import { requestCount, type Traffic } from './traffic.js';

/** A quick guess, for requests that always keep `window` bytes in flight. */
export function estimatedRoundTrips(sent: Traffic, window: number): number {
  const byBytes = (sent.bytesDown + sent.bytesUp) / window;
  return Math.ceil(Math.max(byBytes, requestCount(sent) / MOST_IN_FLIGHT));
}

/**
 * Counts the round trips that a `Channel` would make, without sending anything. Its methods are the
 * channel's, with sizes in place of names and data. A request is answered one round after it
 * leaves.
 */
export class Rehearsal {
  roundTrips = 0;
  readonly #writes: { bytes: number; answeredAt: number }[] = [];
  #bytesInFlight = 0;

  constructor(private readonly window: number) {}

  /** Requests that each wait for the answer to the one before. */
  wait(roundTrips = 1): void {
    this.roundTrips += roundTrips;
  }

  /** Yields the index of each of `count` reads, once its answer is there. */
  *readAhead(count: number, ahead: number): Generator<number> {
    const inFlight = Math.min(ahead + 1, MOST_IN_FLIGHT);
    const answeredAt: number[] = [];
    for (let read = 0, sent = 0; read < count; read++) {
      for (; sent < Math.min(count, read + inFlight); sent++) answeredAt.push(this.roundTrips + 1);
      this.roundTrips = Math.max(this.roundTrips, answeredAt.shift()!);
      yield read;
    }
  }

  write(bytes: number): void {
    this.#writes.push({ bytes, answeredAt: this.roundTrips + 1 });
    this.#bytesInFlight += bytes;
    while (this.#writes.length >= MOST_IN_FLIGHT || this.#bytesInFlight > this.window) {
      this.#awaitOldest();
    }
  }

  flush(): void {
    while (this.#writes.length > 0) this.#awaitOldest();
  }

  remove(objects: number): void {
    this.flush();
    this.wait(removalRoundTrips(objects));
  }

  #awaitOldest(): void {
    const { bytes, answeredAt } = this.#writes.shift()!;
    this.#bytesInFlight -= bytes;
    this.roundTrips = Math.max(this.roundTrips, answeredAt);
  }
}
