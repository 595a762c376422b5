/** A store whose requests leave by a clock. `pace-clock.ts` says how. */
import { InputError, StoreError } from '../../errors.js';
import { PaceClock, type PaceRule } from './pace-clock.js';
import { LISTING_PAGE, type ObjectInfo, type RequestOptions, type Store } from '../store.js';

/** The milliseconds from each answer to the next request, or 'auto' to have them worked out. */
export type Pace = number | 'auto';

/**
 * Its interval covers a pause of the garbage collector. The time for the work is allowed on top.
 */
const AUTO: PaceRule = { intervalMs: 5, roundSize: Infinity, doubles: true };

export interface PacedStore extends Store {
  readonly missedTicks: number;
  readonly clock: PaceClock;
  /** After this many more requests, the connections close as soon as the last answer is in. */
  expectRequests(count: number): void;
  /** After a failure: drops the waiting requests, and closes the connections at the next tick. */
  stop(signal?: AbortSignal): Promise<void>;
}

export function checkPace(pace: unknown): Pace {
  if (pace === 'auto' || (typeof pace === 'number' && pace > 0 && pace < 2 ** 31)) return pace;
  throw new InputError("the pace must be a positive number of milliseconds, or 'auto'");
}

/** A pace as it is typed. `off` gives false, and anything else that is no pace gives undefined. */
export function paceFromText(text: string): Pace | false | undefined {
  if (text === 'auto') return text;
  if (text === 'off') return false;
  return /^\d+(\.\d+)?$/.test(text) && Number(text) > 0 ? Number(text) : undefined;
}

/**
 * Requests leave in order of issue: one at each tick under a pace in milliseconds, and all that are
 * waiting under 'auto'. A retry beneath this wrapper is part of its round.
 */
export function withPacing(store: Store, pace: Pace): PacedStore {
  checkPace(pace);
  const rule = pace === 'auto' ? AUTO : { intervalMs: pace, roundSize: 1, doubles: false };
  let requestsLeft = Infinity;
  const clock = new PaceClock(rule, () =>
    requestsLeft > 0 ? undefined : store.disconnect?.().catch(() => undefined),
  );
  const send = <T>(request: () => Promise<T>, { signal }: RequestOptions = {}): Promise<T> =>
    clock.send(() => (requestsLeft--, request()), signal);
  return {
    clock,
    get missedTicks() {
      return clock.missedTicks;
    },
    get location() {
      return store.location;
    },
    expectRequests: (count) => void (requestsLeft = count),
    stop(signal) {
      requestsLeft = 0;
      clock.cancelWaiting(new StoreError('the call has failed'));
      return clock.send(() => Promise.resolve(), signal);
    },
    get: (name, options) => send(() => store.get(name, options), options),
    put: (name, data, options) => send(() => store.put(name, data, options), options),
    delete: (names, options) => send(() => store.delete(names, options), options),
    async *list(prefix, options) {
      const objects = store.list(prefix, options)[Symbol.asyncIterator]();
      try {
        let page: ObjectInfo[];
        do yield* (page = await send(() => nextPage(objects), options));
        while (page.length === LISTING_PAGE);
      } finally {
        await objects.return?.();
      }
    },
    close: async () => store.close?.(),
  };
}

async function nextPage(objects: AsyncIterator<ObjectInfo>): Promise<ObjectInfo[]> {
  const page: ObjectInfo[] = [];
  while (page.length < LISTING_PAGE) {
    const next = await objects.next();
    if (next.done) break;
    page.push(next.value);
  }
  return page;
}
