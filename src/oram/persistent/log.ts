/**
 * The numbered log. An entry is created only if its number is free, and the newest entry is never
 * removed, so the entries from the newest state to the head form one chain of sessions.
 *
 * Older numbers are freed by clean-up, and a slow writer can create one again. Such a stray lies
 * below the head for ever; its writer finds that out by listing.
 *
 * A hostile server can keep several such logs. A client accepts a head only if it descends from the
 * newest entry that the client has seen, and it reads no path before it has remembered the intent.
 */
import { ConflictError, InputError, IntegrityError } from '../../errors.js';
import type { ListHints, PutHints } from '../../store/hints.js';
import type { GetOptions, Store } from '../../store/store.js';
import { formatBytes } from '../../units.js';
import { EntrySealer, HEAD_BYTES, type Body } from './entry.js';
import type { Header, SessionStart } from './header.js';
import { SessionLineage, lineagePageBytes, type LineagePage } from './lineage.js';
import { fingerprintOf, loadMark, entryMark, saveMark, type Mark } from './rollback-guard.js';
import { storeOf, type OramLocation } from './settings.js';

const DIGITS = 12;
/** How often to start again because other clients removed what a listing had just shown. */
export const MOST_RESTARTS = 16;

export interface LogEntry {
  header: Header;
  body: Body;
}

export interface Listed {
  number: number;
  size: number;
  modified: number;
}

export type LogHead = LogEntry & Listed;

/** There is no log: a loss, unless the caller does not know that there ever was one. */
export class MissingLogError extends IntegrityError {}

export function tooLittleMemory(memory: number, needed: number): InputError {
  return new InputError(
    `this ORAM was built for a larger budget than ${formatBytes(memory)}: ` +
      `it needs at least ${formatBytes(needed)} of memory`,
  );
}

export class Log {
  readonly lineage: SessionLineage;
  readonly #store: Store;
  readonly #check: Uint8Array;
  /** The newest entry that this object has seen. `location.seen` may be shared, or absent. */
  #mark: Mark | undefined;

  constructor(
    private readonly location: OramLocation,
    private readonly memory = Infinity,
  ) {
    this.lineage = new SessionLineage(location);
    this.#store = storeOf(location);
    this.#check = EntrySealer.keyCheck(location.key, location.prefix);
  }

  get #folder(): string {
    return `${this.location.prefix}log/`;
  }

  name(number: number): string {
    return `${this.#folder}${String(number).padStart(DIGITS, '0')}`;
  }

  /** The number of the entry that has this name, if it is an entry's name. */
  numberOf(name: string): number | undefined {
    const number = Number(name.slice(-DIGITS));
    return Number.isInteger(number) && number > 0 && name === this.name(number)
      ? number
      : undefined;
  }

  /** The highest number listed. Those below `from` are of no interest. */
  async newest(from?: number): Promise<Listed | undefined> {
    const hints: ListHints = from === undefined ? {} : { after: this.name(from - 1) };
    let newest: Listed | undefined;
    for await (const { name, ...info } of this.#store.list(this.#folder, hints)) {
      const number = this.numberOf(name) ?? 0;
      if (number > (newest?.number ?? 0)) newest = { ...info, number };
    }
    return newest;
  }

  /** Reads and checks the head, and passes it to `more`. Both start again if it is superseded. */
  atHead<T>(more: (head: LogHead) => Promise<T>): Promise<T> {
    const read = async (listed: Listed): Promise<LogHead> => {
      const { number, size } = listed;
      if (size > this.memory && (await this.#readHeader(number)).bodyBytes > this.memory) {
        throw tooLittleMemory(this.memory, size);
      }
      return { ...listed, ...(await this.#read(number)) };
    };
    return this.#atNewest(read, more);
  }

  newestHeader(): Promise<Header> {
    return this.#atNewestHeader((header) => Promise.resolve(header));
  }

  #atNewestHeader<T>(more: (head: Header) => Promise<T>): Promise<T> {
    return this.#atNewest(
      async ({ number }) => ({ header: await this.#readHeader(number) }),
      ({ header }) => more(header),
    );
  }

  /** A failed check counts only if the head has stood still: others remove what they supersede. */
  async #atNewest<H extends { header: Header }, T>(
    read: (listed: Listed) => Promise<H>,
    more: (head: H) => Promise<T>,
  ): Promise<T> {
    let before: number | undefined;
    for (let restarts = 0; restarts < MOST_RESTARTS; restarts++) {
      // Asked before the listing, since another process may see a newer entry at any time.
      const marks = [this.#mark, await loadMark(this.location.seen)].filter((mark) => !!mark);
      const listed = await this.newest();
      try {
        if (listed === undefined) {
          const Missing = marks.length > 0 ? IntegrityError : MissingLogError;
          throw new Missing(`the store has lost the log ${this.#folder}`);
        }
        const head = await read(listed);
        for (const mark of marks) await this.#checkDescent(head.header, mark);
        const result = await more(head);
        await this.remember(head.header);
        return result;
      } catch (error) {
        if (!(error instanceof IntegrityError) || before === (listed?.number ?? 0)) throw error;
        before = listed?.number ?? 0;
      }
    }
    throw new ConflictError('other clients keep changing this ORAM: try again');
  }

  /** The state that the head is, or builds on. */
  async stateOf(head: LogEntry): Promise<LogEntry> {
    const { kind, base } = head.header;
    if (kind === 'state') return head;
    const state = await this.#read(base);
    if (state.header.token !== head.header.state) throw this.#outOfPlace(base);
    return state;
  }

  /**
   * The newest page of the head's lineage. A state of format 1 has none, so as many bytes of the
   * state itself are read instead: the session then sends just what `explain` said.
   */
  async lineagePage(
    { lineage, base }: Header,
    stateBytes: number,
  ): Promise<LineagePage | undefined> {
    if (lineage === undefined) {
      await this.#get(base, { range: { offset: 0, length: lineagePageBytes(stateBytes) } });
    }
    return this.lineage.newest(lineage);
  }

  /** The entries after the newest state, up to `head`, checked to be one chain. */
  async *uncommitted(head: Header): AsyncGenerator<LogEntry> {
    let previous = head.state;
    for (let number = head.base + 1; number <= head.number; number++) {
      const entry = await this.#read(number);
      const { token } = entry.header;
      if (entry.header.previous !== previous || (number === head.number && token !== head.token)) {
        throw this.#outOfPlace(number);
      }
      previous = token;
      yield entry;
    }
  }

  /** Whether the entry now has its number. Uses up `body`. A state `commits` a group of writes. */
  async append(header: Header, body: Body, commits?: object): Promise<boolean> {
    this.location.announce?.({ bytes: body.buffer.length });
    const sealed = this.#sealer(header.number).seal(header, body);
    const hints: PutHints = { ifAbsent: true, commits };
    const created = await this.#store.put(this.name(header.number), sealed, hints);
    // A write that was sent twice loses to itself.
    return created || this.holds(header);
  }

  async holds({ number, token }: Header): Promise<boolean> {
    try {
      return (await this.#readHeader(number)).token === token;
    } catch (error) {
      if (error instanceof IntegrityError) return false;
      throw error;
    }
  }

  /** Whether an entry that was appended is the head, and so no stray. */
  async isHead({ number }: Header): Promise<boolean> {
    return (await this.newest(number))?.number === number;
  }

  /** Returns only if the state that `append` was given counts: all later states descend from it. */
  async confirm(state: Header, appended: boolean): Promise<void> {
    if (await this.isHead(state)) {
      if (!appended) throw takenOver();
      if (await this.remember(state)) return;
    }
    if (!(await this.#atNewestHeader((head) => this.#descends(head, entryMark(state))))) {
      throw takenOver();
    }
  }

  /**
   * From now on, a head that does not descend from this entry is a rollback. False, and nothing
   * changes, if another process that shares `seen` has been further.
   */
  async remember(header: Header): Promise<boolean> {
    const stored = await loadMark(this.location.seen);
    if (stored !== undefined && stored.number > header.number) return false;
    if (stored !== undefined) await this.#checkDescent(header, stored);
    this.#mark = entryMark(header);
    if (stored?.number !== header.number) await saveMark(this.location.seen, header);
    return true;
  }

  async #checkDescent(head: Header, mark: Mark): Promise<void> {
    if (await this.#descends(head, mark)) return;
    const where =
      head.number < mark.number
        ? `${head.number}, after ${mark.number} was seen`
        : `another history, without the entry ${mark.number} that was seen`;
    throw new IntegrityError(`${this.#folder} was rolled back to ${where}`);
  }

  async #descends(head: Header, { number, fingerprint }: Mark): Promise<boolean> {
    if (head.number < number) return false;
    if (fingerprint === '') return true;
    const session = await this.#sessionAt(head, number);
    return session !== undefined && fingerprintOf(session.token).startsWith(fingerprint);
  }

  /** The session that has this number in the history of `head`. A recent one takes no request. */
  async #sessionAt(head: Header, number: number): Promise<SessionStart | undefined> {
    let session = head.sessions.find(({ start }) => start <= number);
    if (session !== undefined) return session;
    if (number > head.base) {
      // To the end, since only the head vouches for the chain.
      for await (const { header } of this.uncommitted(head)) {
        if (header.number === number) session = header.sessions.at(0);
      }
      return session;
    }
    for await (const page of this.lineage.pages(head.lineage)) {
      session = page.sessionAt(number);
      if (session !== undefined) break;
    }
    return session;
  }

  async #read(number: number): Promise<LogEntry> {
    const bytes = await this.#get(number);
    this.location.announce?.({ bytes: bytes.length });
    const sealer = this.#sealer(number);
    const header = sealer.openHeader(bytes);
    return { header, body: sealer.openBody(header, bytes) };
  }

  async #readHeader(number: number): Promise<Header> {
    const bytes = await this.#get(number, { range: { offset: 0, length: HEAD_BYTES } });
    return this.#sealer(number).openHeader(bytes);
  }

  async #get(number: number, options?: GetOptions): Promise<Uint8Array> {
    const bytes = await this.#store.get(this.name(number), options);
    if (bytes !== undefined) return bytes;
    throw new IntegrityError(`the store has lost the object ${this.name(number)}`);
  }

  #sealer(number: number): EntrySealer {
    return new EntrySealer(this.location.key, this.#check, this.name(number));
  }

  #outOfPlace(number: number): IntegrityError {
    return new IntegrityError(`${this.name(number)} is not part of this log: it was replayed`);
  }
}

export function takenOver(): ConflictError {
  return new ConflictError(
    'another client has taken over this ORAM: nothing since the last commit was kept',
  );
}
