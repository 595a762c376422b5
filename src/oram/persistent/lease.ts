/**
 * The lease: the right to access the ORAM, which one client has at a time. Any log entry but a
 * state or a release is a claim to it. Clocks decide only when a client tries to take it over. Who
 * has it is decided by who creates the next entry of the log.
 */
import { ConflictError } from '../../errors.js';
import { oramMemory } from '../planning/footprint.js';
import { geometriesIn } from './bodies.js';
import { tooLittleMemory, type LogEntry, type LogHead, type Log } from './log.js';
import { OramSession } from './session.js';
import { storeOf, type PersistentSettings } from './settings.js';
import type { Body } from './entry.js';
import type { Header } from './header.js';

/** How far the store's clock may be from ours before a live claim is taken for an old one. */
const CLOCK_SKEW_MS = 60_000;
const FIRST_POLL_MS = 5;
const LONGEST_POLL_MS = 250;
/** Even with no time to wait, a client whose view was merely old looks again. */
const LEAST_TRIES = 3;

/** The head of the log, and the state that it is or builds on. */
export interface View {
  head: Header;
  modified: number;
  state: Body;
}

export function readView(settings: PersistentSettings, log: Log): Promise<View> {
  return log.atHead(async (head) => viewOf(settings, head, await log.stateOf(head)));
}

function viewOf(
  { memory }: PersistentSettings,
  { header, modified }: LogHead,
  state: LogEntry,
): View {
  const needed = oramMemory(geometriesIn(state.body));
  if (needed > memory) throw tooLittleMemory(memory, needed);
  return { head: header, modified, state: state.body };
}

/** Whether the head is a claim that was given up, or is older than `ms` by the store's clock. */
export function isAbandoned({ head, modified }: View, ms: number): boolean {
  return head.kind === 'release' || (head.kind !== 'state' && Date.now() - modified > ms);
}

/**
 * Takes over from the claim at the head, recovers and commits, unless another client is quicker.
 */
export async function takeOver(
  settings: PersistentSettings,
  log: Log,
  { head, state }: View,
): Promise<boolean> {
  const session = new OramSession(settings, log, head, state);
  return session.guard(async () => {
    const outcome = await session.claim(head.kind === 'release' ? 'claim' : 'fence');
    if (outcome !== 'claimed') return false;
    await session.recover();
    await session.commit();
    return true;
  });
}

/** Finds a moment when no one holds the lease, and makes the first intent of a session. */
export class LeaseRequest {
  readonly #deadline: number;
  /** The number of an intent of ours that turned out not to be the head. */
  #stray: number | undefined;

  constructor(
    private readonly settings: PersistentSettings,
    private readonly log: Log,
    private readonly view: () => Promise<View>,
  ) {
    this.#deadline = performance.now() + settings.waitMs;
  }

  async take(intent: () => Body): Promise<OramSession> {
    for (let tries = 1; ; tries++) {
      const session = await this.#try(intent);
      if (session !== undefined) return session;
      if (tries >= LEAST_TRIES && performance.now() > this.#deadline) throw this.#busy();
    }
  }

  async #try(intent: () => Body): Promise<OramSession | undefined> {
    const { settings, log } = this;
    const view = await this.view();
    if (this.#stray !== undefined && this.#stray < view.head.base) {
      await storeOf(settings).delete([log.name(this.#stray)]);
      this.#stray = undefined;
    }
    if (view.head.kind !== 'state') {
      const dead =
        isAbandoned(view, settings.leaseMs + CLOCK_SKEW_MS) || (await this.#outlast(view));
      if (dead) await takeOver(settings, log, view);
      return undefined;
    }
    const session = new OramSession(settings, log, view.head, view.state);
    const outcome = await session.guard(() => session.claim('intent', intent()));
    if (outcome === 'stray') this.#stray = view.head.number + 1;
    return outcome === 'claimed' ? session : undefined;
  }

  /** Polls the log, keeping `view` current. True once the head has stood still for `leaseMs`. */
  async #outlast(view: View): Promise<boolean> {
    const { leaseMs } = this.settings;
    let since = performance.now();
    for (let poll = FIRST_POLL_MS; ; poll = Math.min(LONGEST_POLL_MS, 2 * poll)) {
      if (!(await this.log.isHead(view.head))) {
        const head = await this.log.newestHeader();
        if (head.kind === 'release' || head.base !== view.head.base) return false;
        view.head = head;
        since = performance.now();
      }
      const now = performance.now();
      if (now - since >= leaseMs) return true;
      if (now >= this.#deadline) throw this.#busy();
      const pause = Math.min(poll, since + leaseMs - now, this.#deadline - now);
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  #busy(): ConflictError {
    return new ConflictError('another client is using this ORAM: try again');
  }
}
