import { keyedWords } from '../../crypto/random.js';
import { generateKey } from '../../crypto/sealer.js';
import { ConflictError, HushtableError, InputError, IntegrityError } from '../../errors.js';
import { Channel } from '../../store/channel.js';
import { formatBytes } from '../../units.js';
import type { OramArray } from '../access/array.js';
import { batchMemory } from '../planning/footprint.js';
import { widened, type OramGeometry } from '../layout.js';
import { BatchNodes } from '../access/nodes.js';
import { batchWords, newLeafWords } from '../access/path-oram.js';
import { stashOverflow } from '../access/tree.js';
import { arraysIn, decodeIntent, geometriesIn, type Intent } from './bodies.js';
import { spareMemory } from './cost.js';
import { Body } from './entry.js';
import { headerAfter, newToken, type Header, type EntryKind, type SessionStart } from './header.js';
import type { LineagePage } from './lineage.js';
import { Log, takenOver } from './log.js';
import { persistentNodes, newVersion } from './names.js';
import { ReplacedNodes } from './replaced.js';
import {
  DEFAULT_LEASE_MS,
  forCleanUp,
  storeOf,
  uncommitted,
  type PersistentSettings,
} from './settings.js';

/** Recovery renews its claim after this many batches, so that a long one is not taken for dead. */
const BATCHES_A_CLAIM = 8;
/** Dummy batches tried on an overflowing stash, for each root of the widest tree. */
const DRAINS_A_ROOT = 64;

/** One client's hold on the lease: from a state and its first entry to the next commit. */
export class OramSession {
  readonly #channel: Channel;
  readonly #replaced: ReplacedNodes;
  readonly #nodes: BatchNodes;
  readonly #geometries: OramGeometry[];
  readonly #arrays: OramArray[];
  /** Entries that clean-up must leave, since each stops a client that may yet wake up. */
  readonly #fences = new Set<number>();
  readonly #token = newToken();
  /** The sessions since the state, of clients that did not commit. */
  readonly #failedSessions: SessionStart[] = [];
  #lineagePage: LineagePage | undefined;
  #last: Header;
  /** When `#last` was sent, by the wall clock, which also runs while the machine sleeps. */
  #lastSent = 0;
  /** The newest entry that this session has tried to append. */
  #tried: Header | undefined;
  /** The array and width that `#nodes` expects. */
  #shape: { array: number; width: number } | undefined;
  #recoveryBatches = 0;

  constructor(
    private readonly settings: PersistentSettings,
    private readonly log: Log,
    private readonly head: Header,
    private readonly state: Body,
  ) {
    this.#geometries = geometriesIn(state);
    this.#channel = new Channel(uncommitted(storeOf(settings), this), Infinity, settings.announce);
    this.#replaced = new ReplacedNodes(
      this.#channel,
      settings.prefix,
      head.number + 1,
      this.#geometries,
    );
    this.#last = head;
    const nodes = persistentNodes(settings, this.#channel);
    this.#nodes = new BatchNodes(this.#channel, {
      read: async (ids, bytes) => {
        for (const id of ids) await this.#replaced.add(id);
        return nodes.read(ids, bytes);
      },
      write: (id, plain) => nodes.write(id, plain),
    });
    this.#arrays = arraysIn(state, this.#nodes);
  }

  /** Tries to append the session's first entry. A `stray` got a freed number, below the head. */
  async claim(kind: EntryKind, body = new Body(0)): Promise<'claimed' | 'lost' | 'stray'> {
    if (!(await this.#tryAppend(kind, body))) return 'lost';
    // The commit will need this page. Beside the listing it costs no round trip.
    const [isHead, page] = await Promise.allSettled([
      this.log.isHead(this.#last),
      this.log.lineagePage(this.head, this.state.plain.length),
    ]);
    if (!valueOf(isHead) || !(await this.log.remember(this.#last))) return 'stray';
    this.#lineagePage = valueOf(page);
    if (kind === 'fence') this.#fences.add(this.#last.number);
    return 'claimed';
  }

  /**
   * A client that was taken over is stopped by the fence. After a long silence `gc` may have
   * removed that, so the entry may be a stray: to remember one would make the true log look rolled
   * back.
   */
  async append(kind: EntryKind, body = new Body(0)): Promise<void> {
    const { leaseMs, seen } = this.settings;
    const longSilence = seen ? leaseMs : Math.max(leaseMs, DEFAULT_LEASE_MS);
    const since = this.#lastSent;
    if (!(await this.#tryAppend(kind, body))) throw takenOver();
    const mayBeStray = Date.now() - since >= longSilence;
    if (mayBeStray && !(await this.log.isHead(this.#last))) throw takenOver();
    if (!(await this.log.remember(this.#last))) throw takenOver();
  }

  /** Runs a batch whose intent is in the log. */
  async run(intent: Intent): Promise<(Uint8Array | null)[]> {
    const answers = await this.#access(intent, this.#wordsOf(intent));
    if (this.#arrays[intent.array].overflowing) throw stashOverflow();
    return answers;
  }

  /**
   * Reads again exactly the paths that the uncommitted batches read, which tells the server nothing
   * new, and moves their blocks to leaves that it has not seen. Their updates are not repeated.
   */
  async recover(): Promise<void> {
    for await (const { header, body } of this.log.uncommitted(this.head)) {
      if (header.sessions.at(0)?.start === header.number)
        this.#failedSessions.push(header.sessions[0]);
      if (header.kind === 'fence') this.#fences.add(header.number);
      if (header.kind !== 'intent') continue;
      const intent = decodeIntent(body);
      const { array, width } = intent;
      const needed = batchMemory(this.#geometries, array, width);
      if (needed > this.settings.memory) throw tooWideToReplay(needed);
      const words = this.#wordsOf(intent);
      // No path was read under the last batch's new leaves, so they can be drawn afresh. That
      // avoids repeating an overflow, if one is what ended the session.
      if (header.intents === this.head.intents) {
        const count = newLeafWords(widened(this.#geometries[array], width));
        words.set(keyedWords(generateKey(), 0, count));
      }
      await this.#recoveryBatch(intent, words);
      await this.#drain(array);
    }
  }

  /** Makes the session's work durable, then removes what it replaced. The session is then over. */
  async commit(): Promise<void> {
    const { log, state } = this;
    const lineage = await log.lineage.extend(
      this.#lineagePage,
      [...this.#failedSessions, this.#last.sessions[0]],
      { channel: this.#channel, stateBytes: state.plain.length, logNumber: this.#last.number },
    );
    // Only the first intent was checked by a listing, so a later one may be a stray. This listing
    // travels with the last writes, and costs no round trip.
    const recovered = this.#last.kind !== 'intent';
    const unchecked = !recovered && this.#last.intents > 1;
    const [isHead] = await allOf(!unchecked || log.isHead(this.#last), this.#channel.flush());
    if (!isHead) throw takenOver();

    this.#tried = headerAfter(this.#last, {
      kind: 'state',
      session: this.#token,
      body: state,
      lineage,
    });
    const appended = await log.append(this.#tried, state, this);
    const confirmed = log.confirm(this.#tried, appended);
    if (appended && !recovered) {
      // If this state is a stray, another has replayed the same intents and replaced the same
      // nodes.
      await allOf(confirmed, this.#cleanUp());
    } else {
      await confirmed;
      await this.#cleanUp();
    }
  }

  async #cleanUp(): Promise<void> {
    try {
      await this.#replaced.removeWith(this.#superseded());
    } catch (error) {
      // The commit stands. What is left here is garbage, for a sweep.
      if (!(error instanceof HushtableError || this.settings.signal?.aborted)) throw error;
    }
  }

  /**
   * Ends the session without a commit, and lets the next client start at once if that can be done.
   */
  async release(): Promise<void> {
    await this.#channel.abandon();
    const log = new Log(forCleanUp(this.settings));
    try {
      const tried = this.#tried;
      if (tried && tried !== this.#last && (await log.holds(tried))) this.#last = tried;
      if (this.#last === this.head || this.#last.kind === 'state') return;
      const body = new Body(0);
      await log.append(
        headerAfter(this.#last, { kind: 'release', session: this.#token, body }),
        body,
      );
    } catch {
      // The claim runs out by itself.
    }
  }

  /** Runs a step. If it fails, the session is over. */
  async guard<T>(step: () => Promise<T>): Promise<T> {
    try {
      return await step();
    } catch (thrown) {
      const fenced = thrown instanceof IntegrityError && (await this.#isFenced());
      const error = fenced ? takenOver() : thrown;
      await (error instanceof ConflictError ? this.#channel.abandon() : this.release());
      throw error;
    }
  }

  /** A client that took over has every right to remove what this one still needs. */
  async #isFenced(): Promise<boolean> {
    const own = (this.#tried ?? this.#last).number;
    return ((await this.log.newest(own).catch(() => undefined))?.number ?? 0) > own;
  }

  async #tryAppend(kind: EntryKind, body: Body): Promise<boolean> {
    const header = (this.#tried = headerAfter(this.#last, { kind, session: this.#token, body }));
    this.#lastSent = Date.now();
    const appended = await this.log.append(header, body);
    if (appended) this.#last = header;
    return appended;
  }

  #wordsOf({ array, width, seed }: Intent): Uint32Array {
    return keyedWords(seed, 0, batchWords(widened(this.#geometries[array], width)));
  }

  #access(intent: Intent, words: Uint32Array): Promise<(Uint8Array | null)[]> {
    const { array, requests, width } = intent;
    if (this.#shape?.array !== array || this.#shape.width !== width) {
      this.#shape = { array, width };
      this.#nodes.expect({
        width,
        room: spareMemory(this.#geometries, intent, this.settings.memory),
      });
    }
    return this.#arrays[array].access(requests, words, newVersion(this.#last.number), width);
  }

  async #recoveryBatch(intent: Intent, words: Uint32Array): Promise<void> {
    this.#recoveryBatches++;
    if (this.#recoveryBatches % BATCHES_A_CLAIM === 0) await this.append('claim');
    await this.#access(intent, words);
  }

  /** Dummy batches only move blocks down. They depend on no secret, so they need no intent. */
  async #drain(array: number): Promise<void> {
    const oram = this.#arrays[array];
    const most = DRAINS_A_ROOT * Math.max(...oram.trees.map(({ tiers }) => tiers[0].width));
    for (let batches = 0; oram.overflowing; batches++) {
      if (batches === most) throw stashOverflow();
      const dummies = { array, requests: [], width: oram.geometry.batch, seed: generateKey() };
      await this.#recoveryBatch(dummies, this.#wordsOf(dummies));
    }
  }

  *#superseded(): Generator<string> {
    for (let number = this.head.base; number <= this.#last.number; number++) {
      if (!this.#fences.has(number)) yield this.log.name(number);
    }
    yield this.log.lineage.replacedName(this.#lineagePage);
  }
}

function tooWideToReplay(needed: number): InputError {
  return new InputError(
    'a lookup on this ORAM was cut short, and must be repeated before any other: ' +
      `run this once with at least ${formatBytes(needed)} of memory`,
  );
}

/** Like `Promise.all`, but nothing is left under way after a failure. */
async function allOf<A, B>(first: A, second: B): Promise<[Awaited<A>, Awaited<B>]> {
  const [a, b] = await Promise.allSettled([first, second]);
  return [valueOf(a), valueOf(b)];
}

function valueOf<T>(outcome: PromiseSettledResult<T>): T {
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}
