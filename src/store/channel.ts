import { IntegrityError } from '../errors.js';
import { DELETE_BATCH, type GetOptions, type Store } from './store.js';

/** The most reads, and the most writes, under way at once. Memory usually sets a lower limit. */
export const MOST_IN_FLIGHT = 256;
/** Each DELETE holds a thousand names in memory, so fewer of them go together. */
const MOST_DELETES_IN_FLIGHT = 8;

export function removalRoundTrips(objects: number): number {
  return Math.ceil(objects / DELETE_BATCH / MOST_DELETES_IN_FLIGHT);
}

/** Lets a promise wait in a queue without its failure counting as unhandled. */
function queued<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}

/**
 * Work that the client does between two requests, in sizes that are public. Pacing allows time for
 * it.
 */
export interface Work {
  bytes?: number;
  scannedRows?: number;
  slots?: number;
  comparisons?: number;
  /** Rows that are turned into the caller's values. */
  outputRows?: number;
  /** Bytes that are added to IBLT cells, or taken from them. */
  cellBytes?: number;
  /** How often code is generated for a part of the statement. */
  compilations?: number;
}

/**
 * Overlaps requests without making their order depend on timing: each is issued by the caller's
 * own line of control, in program order, and only the waiting is put off.
 */
export class Channel {
  readonly #writes: { name: string; data: Uint8Array; done: Promise<unknown> }[] = [];
  readonly #lent = new WeakSet<Uint8Array>();
  #spare: Uint8Array | undefined;
  #bytesInFlight = 0;

  /** `write` returns only once the unfinished writes take at most `window` bytes. */
  constructor(
    readonly store: Store,
    private readonly window: number,
    readonly announce: (work: Work) => void = () => undefined,
  ) {}

  /** Exactly `length` bytes: a whole object, or the range at `offset`. */
  async read(name: string, length: number, offset?: number): Promise<Uint8Array> {
    await this.#settle(name);
    const data = await this.#get({ name, length, offset });
    this.announce({ bytes: length });
    return data;
  }

  /**
   * The answers to `requests`, in order, with up to `ahead` of them asked for in advance. `early`
   * sees each answer that arrives before the caller asks for it.
   */
  async *readAhead<R extends ReadRequest>(
    requests: Iterable<R>,
    ahead: number,
    early?: (request: R, data: Uint8Array) => void,
  ): AsyncGenerator<[R, Uint8Array]> {
    const pending: [R, Promise<Uint8Array>][] = [];
    const limit = Math.min(ahead, MOST_IN_FLIGHT - 1);
    let wanted: R | undefined;
    let wasWaitedFor = false;
    const oldest = async (): Promise<[R, Uint8Array]> => {
      const [request, answer] = pending.shift()!;
      [wanted, wasWaitedFor] = [request, false];
      const data = await answer;
      // Others have often arrived with it, and one turn of the event loop lets `early` see them.
      if (early && wasWaitedFor) await new Promise((resolve) => setImmediate(resolve));
      this.announce({ bytes: request.length });
      return [request, data];
    };
    for (const request of requests) {
      await this.#settle(request.name);
      const answer = this.#get(request).then((data) => {
        if (request === wanted) wasWaitedFor = true;
        else early?.(request, data);
        return data;
      });
      pending.push([request, queued(answer)]);
      if (pending.length > limit) yield oldest();
    }
    while (pending.length > 0) yield oldest();
  }

  /**
   * A buffer for one scratch write. It is used again once that has ended, which spares the
   * collector.
   */
  lend(length: number): Uint8Array {
    const data = this.#spare?.length === length ? this.#spare : new Uint8Array(length);
    this.#spare = undefined;
    this.#lent.add(data);
    return data;
  }

  /** Starts a write. It is only sure to have happened after `flush`. */
  async write(name: string, data: Uint8Array, scratch: boolean): Promise<void> {
    this.announce({ bytes: data.length });
    await this.#settle(name);
    const done = queued(this.store.put(name, data, { scratch }));
    this.#writes.push({ name, data, done });
    this.#bytesInFlight += data.length;
    while (this.#writes.length >= MOST_IN_FLIGHT || this.#bytesInFlight > this.window) {
      await this.#awaitOldest();
    }
  }

  async flush(): Promise<void> {
    while (this.#writes.length > 0) await this.#awaitOldest();
  }

  /** After a failure: waits for the writes under way, so that none lands behind the clean-up. */
  async abandon(): Promise<void> {
    await Promise.allSettled(this.#writes.splice(0).map((write) => write.done));
    this.#bytesInFlight = 0;
  }

  /** Removes objects, in as few requests as the store allows. */
  async remove(names: Iterable<string>): Promise<void> {
    await this.flush();
    let waiting: string[] = [];
    for (const name of names) {
      waiting.push(name);
      if (waiting.length < DELETE_BATCH * MOST_DELETES_IN_FLIGHT) continue;
      await this.#deleteTogether(waiting);
      waiting = [];
    }
    await this.#deleteTogether(waiting);
  }

  async #deleteTogether(names: readonly string[]): Promise<void> {
    const deletes = [];
    for (let first = 0; first < names.length; first += DELETE_BATCH) {
      deletes.push(this.store.delete(names.slice(first, first + DELETE_BATCH)));
    }
    await Promise.allSettled(deletes);
    await Promise.all(deletes);
  }

  async #get({ name, length, offset }: ReadRequest): Promise<Uint8Array> {
    const options: GetOptions =
      offset === undefined ? { mostBytes: length } : { range: { offset, length } };
    const data = await this.store.get(name, options);
    if (data === undefined) throw new IntegrityError(`the store has lost the object ${name}`);
    if (data.length !== length) {
      throw new IntegrityError(`the object ${name} has the wrong size: it was cut or altered`);
    }
    return data;
  }

  async #settle(name: string): Promise<void> {
    while (this.#writes.some((write) => write.name === name)) await this.#awaitOldest();
  }

  async #awaitOldest(): Promise<void> {
    const { data, done } = this.#writes.shift()!;
    this.#bytesInFlight -= data.length;
    await done;
    if (this.#lent.has(data)) this.#spare = data;
  }
}

export interface ReadRequest {
  name: string;
  length: number;
  offset?: number;
}
