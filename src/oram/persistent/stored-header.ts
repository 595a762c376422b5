/** A log entry's header as it is stored. docs/format-oram.md gives each field. */
import { listOf, struct, type Codec } from '../../codec.js';
import { InputError } from '../../errors.js';
import type { Header, SessionStart } from './header.js';

const FORMAT = 2;
export const HEADER_BYTES = 512;

type StoredSession = [start: number, token: string];

const SESSION: Codec<SessionStart, StoredSession> = {
  write: ({ start, token }) => [start, token],
  read: ([start, token]) => ({ start, token }),
};

interface StoredHeader {
  kind: 'state' | 'intent' | 'claim' | 'fence' | 'release';
  number: number;
  token: string;
  previous: string;
  runs: StoredSession[];
  bodyBytes: number;
  base: number;
  state: string;
  lineage?: string;
  intents: number;
}

/** `states` has the tokens of the newest states, from `base` backwards. */
type StoredHeader1 = Omit<StoredHeader, 'runs' | 'state' | 'lineage'> & { states: string[] };

const HEADER = struct<Header, StoredHeader>({
  kind: 'kind',
  number: 'number',
  token: 'token',
  previous: 'previous',
  sessions: ['runs', listOf(SESSION)],
  bodyBytes: 'bodyBytes',
  base: 'base',
  state: 'state',
  lineage: 'lineage',
  intents: 'intents',
});

export function encodeHeader(header: Header): Uint8Array {
  const text = JSON.stringify({ ...HEADER.write(header), format: FORMAT });
  return new TextEncoder().encode(text.padEnd(HEADER_BYTES));
}

export function decodeHeader(text: Uint8Array): Header {
  const stored = JSON.parse(new TextDecoder().decode(text)) as
    (StoredHeader1 & { format: 1 }) | (StoredHeader & { format: 2 });
  if (stored.format > FORMAT) {
    throw new InputError(`this ORAM has format ${stored.format}: it needs a newer hushtable`);
  }
  return HEADER.read(
    stored.format === 1 ? { ...stored, state: stored.states[0], runs: [] } : stored,
  );
}
