// A fresh random token in a name differs between any two runs and says nothing. This file turns
// names into addresses that can be compared across traces.
import type { TraceEntry } from '../../src/store/tracing/recording.js';
import { provenanceOf } from '../../src/store/tracing/write-history.js';
import type { LabelledTrace, Trace } from './traces.js';

/** How a fresh token starts once it has been numbered. */
export const FRESH = '<fresh ';
export const FRESH_TOKEN = /<fresh \d+>/g;

const LONG_WORD = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\da-z]{16,}/gi;

/** A UUID, or 16 or more letters and digits that are neither a padded counter nor a plain word. */
function isToken(word: string): boolean {
  return !/^0000\d{0,16}$/.test(word) && /\d|^[a-f]+$|[a-z].*[A-Z]/.test(word);
}

export function replaceTokens(name: string, by: (token: string, at: number) => string): string {
  return name.replace(LONG_WORD, (word, at: number) => (isToken(word) ? by(word, at) : word));
}

export function tokensOf(name: string): { token: string; at: number }[] {
  return [...name.matchAll(LONG_WORD)]
    .map(({ 0: token, index }) => ({ token, at: index }))
    .filter(({ token }) => isToken(token));
}

export function erasedTokens(text: string, tokens: ReadonlySet<string>): string {
  return replaceTokens(text, (token) => (tokens.has(token) ? '<fresh>' : token));
}

/** The folder keeps its last slash. */
export function splitName(name: string): { folder: string; file: string } {
  const cut = name.lastIndexOf('/') + 1;
  return { folder: name.slice(0, cut), file: name.slice(cut) };
}

/** The name with every token erased, so that all versions of an ORAM's node are one place. */
function placeOf(name: string): string {
  return replaceTokens(name, () => '*');
}

/** The name with its numbers erased too: what kind of object this is. */
function kindOf(place: string): string {
  return place.replace(/(?<![\da-z])[\da-f]+(?![\da-z])|\d+/gi, '*');
}

/** One request's target, at three levels of detail. */
export interface Address {
  kind: string;
  place: string;
  /** The name with fresh tokens numbered in order of creation, and all other tokens kept. */
  object: string;
  /** As `object`, but without the offset of a range. */
  name: string;
}

export interface Request {
  entry: TraceEntry;
  /** One, or as many as a DELETE names. */
  addresses: Address[];
}

/** A trace, made ready for comparison. */
export interface Subject extends LabelledTrace {
  requests: Request[];
  /** The tokens that this trace alone creates. */
  fresh: ReadonlySet<string>;
}

const namesOf = (entry: TraceEntry): string[] => entry.names ?? [entry.name];

/**
 * The tokens that a trace writes before it reads or deletes them, each with whether it is new: it
 * is not if the recorder had already seen that object.
 */
function tokensWrittenFirst(trace: Trace, recorded: Trace): Map<string, boolean> {
  const seen = new Set<string>();
  const written = new Map<string, boolean>();
  for (const [index, entry] of trace.entries()) {
    if (entry.method === 'LIST') continue;
    for (const token of namesOf(entry).flatMap((name) => name.match(LONG_WORD) ?? [])) {
      if (entry.method === 'PUT' && !seen.has(token)) {
        written.set(token, !provenanceOf(recorded[index])?.rewrites);
      }
      seen.add(token);
    }
  }
  return written;
}

/** Gives the addresses of one trace. Fresh tokens are numbered apart after each start of a name. */
function addresser(isFresh: (token: string) => boolean): (name: string) => Address {
  const known = new Map<string, Address>();
  const numbering = new Map<string, Map<string, number>>();
  const numberOf = (token: string, start: string): number => {
    const numbers = numbering.get(start) ?? new Map<string, number>();
    if (!numbers.has(token)) numbering.set(start, numbers.set(token, numbers.size + 1));
    return numbers.get(token)!;
  };
  return (name) => {
    if (!known.has(name)) {
      const place = placeOf(name);
      const object = replaceTokens(name, (token, at) =>
        isFresh(token) ? `${FRESH}${numberOf(token, placeOf(name.slice(0, at)))}>` : token,
      );
      known.set(name, { kind: kindOf(place), place, object, name: object });
    }
    return known.get(name)!;
  };
}

function within(address: Address, range: TraceEntry['range']): Address {
  if (range === undefined) return address;
  const at = ` at ${range.offset}`;
  return { ...address, place: address.place + at, object: address.object + at };
}

/**
 * A token is fresh if exactly one trace creates it. One that was there before, such as a table's
 * id or the hash that names a page, is a real address; so is one that two runs both come up with.
 */
export function addressTraces(
  given: readonly LabelledTrace[],
  rename?: (name: string) => string,
): Subject[] {
  const traces = given.map(({ trace }) => (rename ? renamed(trace, rename) : trace));
  const written = traces.map((trace, index) => tokensWrittenFirst(trace, given[index].trace));
  const writers = new Map<string, number>();
  for (const tokens of written) {
    for (const token of tokens.keys()) writers.set(token, (writers.get(token) ?? 0) + 1);
  }
  return traces.map((trace, index) => {
    const created = [...written[index]].filter(
      ([token, isNew]) => isNew && writers.get(token) === 1,
    );
    const fresh = new Set(created.map(([token]) => token));
    const addressOf = addresser((token) => fresh.has(token));
    const requests = trace.map((entry) => ({
      entry,
      addresses: namesOf(entry).map((name) => within(addressOf(name), entry.range)),
    }));
    return { ...given[index], requests, fresh };
  });
}

function renamed(trace: Trace, rename: (name: string) => string): Trace {
  return trace.map((entry) => ({
    ...entry,
    name: rename(entry.name),
    names: entry.names?.map((name) => rename(name)),
  }));
}
