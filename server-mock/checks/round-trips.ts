import { setImmediate as nextTurn } from 'node:timers/promises';
import { LISTING_PAGE, type ObjectInfo, type Store } from '../../src/store/store.js';

/** A process that never stops using its files must still get its answers. */
const LONGEST_FILE_WAIT_MS = 1000;

/** A store that counts. Set `roundTrips` to 0 to count one workload's. */
export type RoundTripCounter = Store & { roundTrips: number };

/**
 * Counts how often a client waits for the store. Every answer is held until the client is idle, and
 * then all are released together: that is one round trip. The count does not depend on the speed of
 * the machine, unless the client sets timers between its requests.
 *
 * @example
 * const store = countRoundTrips(new MemoryStore());
 * await Promise.all([store.get('a'), store.get('b')]);
 * await store.get('c');
 * store.roundTrips; // 2
 */
export function countRoundTrips(store: Store): RoundTripCounter {
  let round: { answers: Promise<unknown>[]; released: Promise<void> } | undefined;

  async function releaseWhenIdle(answers: Promise<unknown>[]): Promise<void> {
    let known;
    do {
      known = answers.length;
      await Promise.allSettled(answers);
      await idle();
    } while (answers.length > known);
    round = undefined;
    counter.roundTrips++;
  }

  async function held<T>(answer: Promise<T>): Promise<T> {
    if (round) round.answers.push(answer);
    else {
      const answers = [answer];
      round = { answers, released: releaseWhenIdle(answers) };
    }
    // A failure waits for its round like any other answer.
    answer.catch(() => undefined);
    await round.released;
    return answer;
  }

  const counter: RoundTripCounter = {
    roundTrips: 0,
    get location() {
      return store.location;
    },
    get: (name, options) => held(store.get(name, options)),
    put: (name, data, options) => held(store.put(name, data, options)),
    delete: (names, options) => held(store.delete(names, options)),
    async *list(prefix, options) {
      const objects = await held(collect(store.list(prefix, options)));
      for (const [index, object] of objects.entries()) {
        if (index > 0 && index % LISTING_PAGE === 0) await held(Promise.resolve());
        yield object;
      }
    },
    close: async () => store.close?.(),
  };
  return counter;
}

async function collect(listing: AsyncIterable<ObjectInfo>): Promise<ObjectInfo[]> {
  const objects = [];
  for await (const object of listing) objects.push(object);
  return objects;
}

/** Resolves when the process has nothing to run, and is not waiting for a local file either. */
async function idle(): Promise<void> {
  const deadline = performance.now() + LONGEST_FILE_WAIT_MS;
  const usesFiles = (): boolean =>
    process.getActiveResourcesInfo().some((kind) => /^(FSReq|CloseReq|FileHandle)/.test(kind));
  do await nextTurn();
  while (usesFiles() && performance.now() < deadline);
}
