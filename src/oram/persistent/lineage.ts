/**
 * The log's whole history, in 14 bytes a session, so that a client which has been away for any
 * number of commits can check that the head descends from what it saw.
 *
 * A state names the newest page, and each page names the one before. Every commit reads the newest
 * page and writes it anew, full or not, so all commits send the same requests.
 */
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { deriveKey, SEAL_OVERHEAD, Sealer } from '../../crypto/sealer.js';
import { IntegrityError } from '../../errors.js';
import type { Channel } from '../../store/channel.js';
import { clamp } from '../../units.js';
import { readNumber, writeNumber } from '../little-endian.js';
import type { SessionStart } from './header.js';
import { lineageName, newVersion, VERSION_BYTES } from './names.js';
import { storeOf, type OramLocation } from './settings.js';

const START_BYTES = 6;
const SESSION_BYTES = START_BYTES + 8;
const MOST_SESSIONS_A_PAGE = 1024;
/** The version before the first page's. No object has it. */
const NO_PAGE = '0'.repeat(2 * VERSION_BYTES);

/** A page is a few hundredths of the state that names it. */
function sessionsAPage(stateBytes: number): number {
  return clamp(Math.floor(stateBytes / 512), 64, MOST_SESSIONS_A_PAGE);
}

function sealedPageBytes(sessions: number): number {
  return VERSION_BYTES + sessions * SESSION_BYTES + SEAL_OVERHEAD;
}

export function lineagePageBytes(stateBytes: number): number {
  return sealedPageBytes(sessionsAPage(stateBytes));
}

/** The version of the page before, and then sessions, oldest first. The unused rest is zero. */
export class LineagePage {
  constructor(
    readonly version: string,
    readonly plain: Uint8Array,
  ) {}

  get earlier(): string {
    return bytesToHex(this.plain.subarray(0, VERSION_BYTES));
  }

  get full(): boolean {
    return this.#startAt(this.plain.length - SESSION_BYTES) !== 0;
  }

  add({ start, token }: SessionStart): void {
    let at = VERSION_BYTES;
    while (this.#startAt(at) !== 0) at += SESSION_BYTES;
    writeNumber(this.plain, at, START_BYTES, start);
    this.plain.set(hexToBytes(token), at + START_BYTES);
  }

  /** The last session that starts at or before this log number. */
  sessionAt(number: number): SessionStart | undefined {
    for (let at = this.plain.length - SESSION_BYTES; at >= VERSION_BYTES; at -= SESSION_BYTES) {
      const start = this.#startAt(at);
      if (start === 0 || start > number) continue;
      return {
        start,
        token: bytesToHex(this.plain.subarray(at + START_BYTES, at + SESSION_BYTES)),
      };
    }
    return undefined;
  }

  #startAt(at: number): number {
    return readNumber(this.plain, at, START_BYTES);
  }
}

export class SessionLineage {
  /**
   * The last page that `newest` gave, kept so that a session does not read it again after `open`.
   */
  #newest: LineagePage | undefined;

  constructor(private readonly location: OramLocation) {}

  /** The page that a state names. A state of format 1 names none. */
  async newest(version: string | undefined): Promise<LineagePage | undefined> {
    if (version === undefined) return undefined;
    if (this.#newest?.version !== version) this.#newest = await this.#read(version);
    return this.#newest;
  }

  /** Every page, from the one that a state names backwards. */
  async *pages(version: string | undefined): AsyncGenerator<LineagePage> {
    let page = await this.newest(version);
    while (page !== undefined) {
      yield page;
      page = page.earlier === NO_PAGE ? undefined : await this.#read(page.earlier);
    }
  }

  /**
   * Starts to write `newest` with `sessions` added, and gives the version of the new newest page.
   */
  async extend(
    newest: LineagePage | undefined,
    sessions: readonly SessionStart[],
    { channel, stateBytes, logNumber }: { channel: Channel; stateBytes: number; logNumber: number },
  ): Promise<string> {
    const fresh = (plain: Uint8Array): LineagePage =>
      new LineagePage(bytesToHex(newVersion(logNumber)), plain);
    const after = (earlier: string): LineagePage => {
      const plain = new Uint8Array(lineagePageBytes(stateBytes) - SEAL_OVERHEAD);
      plain.set(hexToBytes(earlier));
      return fresh(plain);
    };
    let page =
      newest?.full === false ? fresh(newest.plain.slice()) : after(newest?.version ?? NO_PAGE);
    for (const session of sessions) {
      if (page.full) {
        await this.#write(channel, page);
        page = after(page.version);
      }
      page.add(session);
    }
    await this.#write(channel, page);
    return page.version;
  }

  /**
   * What `extend` makes garbage. A full page stays: an unused name then keeps the DELETE's size.
   */
  replacedName(newest: LineagePage | undefined): string {
    return lineageName(this.location.prefix, newest?.full === false ? newest.version : NO_PAGE);
  }

  async #read(version: string): Promise<LineagePage> {
    const name = lineageName(this.location.prefix, version);
    const mostBytes = sealedPageBytes(MOST_SESSIONS_A_PAGE);
    const sealed = await storeOf(this.location).get(name, { mostBytes });
    if (sealed === undefined) throw new IntegrityError(`the store has lost the object ${name}`);
    return new LineagePage(version, this.#sealer(version).open(name, sealed));
  }

  #write(channel: Channel, { version, plain }: LineagePage): Promise<void> {
    const name = lineageName(this.location.prefix, version);
    return channel.write(name, this.#sealer(version).seal(name, plain), false);
  }

  #sealer(version: string): Sealer {
    return new Sealer(deriveKey(this.location.key, `oram/lineage/${version}`));
  }
}
