/** What a log entry says of itself and of the entries before it. */
import { bytesToHex } from '@noble/hashes/utils.js';
import { randomBytes } from '../../crypto/random.js';

/** As many as the header has room for. Older sessions are in the lineage. */
const SESSIONS_IN_A_HEADER = 7;

/**
 * - `state`: a commit. No one holds the lease.
 * - `intent`: a batch whose paths are about to be read. It also claims the lease.
 * - `claim`: claims or renews the lease without a batch, during recovery.
 * - `fence`: a claim that takes over from a client that may still be alive.
 * - `release`: the holder has given up without a commit.
 */
export type EntryKind = 'state' | 'intent' | 'claim' | 'fence' | 'release';

/**
 * A session's entries are consecutive, and have one random token. So a log number and the token of
 * its session together name one history.
 */
export interface SessionStart {
  /** The number of the session's first entry. */
  start: number;
  token: string;
}

export interface Header {
  kind: EntryKind;
  number: number;
  /** Random, so that a writer knows its own entry. */
  token: string;
  /** The token of the entry before. */
  previous: string;
  /** The number of the newest state, up to and including this entry. */
  base: number;
  /** That state's token. */
  state: string;
  /** The version of the newest page of that state's lineage. A state of format 1 has none. */
  lineage: string | undefined;
  /** This entry's session, and a few before it, newest first. Entries of format 1 are in none. */
  sessions: SessionStart[];
  /** Intents since `base`, this one included. */
  intents: number;
  bodyBytes: number;
}

export function newToken(): string {
  return bytesToHex(randomBytes(8));
}

/** What a writer says of a new entry. The rest of its header follows from the entry before. */
export interface Draft {
  kind: EntryKind;
  /** The token of the writer's session. */
  session: string;
  body: { plain: Uint8Array };
  /** For a state. */
  lineage?: string;
}

export function headerAfter(last: Header | undefined, draft: Draft): Header {
  const { kind, session, body } = draft;
  const { token: previous = '', base = 0, state = '', lineage, intents = 0 } = last ?? {};
  const number = (last?.number ?? 0) + 1;
  const token = newToken();
  let sessions = last?.sessions ?? [];
  if (sessions.at(0)?.token !== session) {
    sessions = [{ start: number, token: session }, ...sessions].slice(0, SESSIONS_IN_A_HEADER);
  }
  const own = { kind, number, token, previous, sessions, bodyBytes: body.plain.length };
  return kind === 'state'
    ? { ...own, base: number, state: token, lineage: draft.lineage, intents: 0 }
    : { ...own, base, state, lineage, intents: intents + (kind === 'intent' ? 1 : 0) };
}
