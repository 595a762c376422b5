/** What states and intents hold. */
import { KEY_BYTES } from '../../crypto/sealer.js';
import type { AccessBatch, OramArray } from '../access/array.js';
import { openArray } from '../access/open-array.js';
import { readNumber, writeNumber } from '../little-endian.js';
import { stateBytes, storedTiers, sum, type OramGeometry } from '../layout.js';
import type { NodeStore } from '../access/nodes.js';
import { GEOMETRY, type StoredGeometry } from '../stored-geometry.js';
import { Body } from './entry.js';

const WORD = 4;

export interface Intent {
  array: number;
  /** The key from which all of the batch's randomness comes. */
  seed: Uint8Array;
  requests: AccessBatch;
  /** The batch looks like this many accesses. */
  width: number;
}

function describe(geometries: readonly OramGeometry[]): Uint8Array {
  return new TextEncoder().encode(
    JSON.stringify(geometries.map((geometry) => GEOMETRY.write(geometry))),
  );
}

export function stateBodyBytes(geometries: readonly OramGeometry[]): number {
  return WORD + describe(geometries).length + sum(geometries.map(stateBytes));
}

/** The geometries, then the client's part of each array, all zero. */
export function emptyState(geometries: readonly OramGeometry[]): Body {
  const body = new Body(stateBodyBytes(geometries));
  const text = describe(geometries);
  writeNumber(body.plain, 0, WORD, text.length);
  body.plain.set(text, WORD);
  return body;
}

export function geometriesIn({ plain }: Body): OramGeometry[] {
  const text = plain.subarray(WORD, WORD + readNumber(plain, 0, WORD));
  const stored = JSON.parse(new TextDecoder().decode(text)) as StoredGeometry[];
  return stored.map((geometry) => GEOMETRY.read(geometry));
}

/** Trees are numbered through all the arrays. */
export function firstTreeOf(geometries: readonly OramGeometry[], array: number): number {
  return sum(geometries.slice(0, array).map((geometry) => storedTiers(geometry).length));
}

/** Views of the client's part of each array. */
export function arrayStatesIn(state: Body): Uint8Array[] {
  let at = WORD + readNumber(state.plain, 0, WORD);
  return geometriesIn(state).map((geometry) =>
    state.plain.subarray(at, (at += stateBytes(geometry))),
  );
}

/** The arrays, which keep `state` up to date as they are used. */
export function arraysIn(state: Body, nodes: NodeStore): OramArray[] {
  const geometries = geometriesIn(state);
  return arrayStatesIn(state).map((part, array) =>
    openArray(geometries[array], part, nodes, firstTreeOf(geometries, array)),
  );
}

export function intentBodyBytes(width: number): number {
  return WORD + KEY_BYTES + width * WORD;
}

/** Addresses count from 1, and 0 is a dummy. Updates are not logged: recovery rolls them back. */
export function encodeIntent({ array, seed, requests, width }: Intent): Body {
  const body = new Body(intentBodyBytes(width));
  writeNumber(body.plain, 0, WORD, array);
  body.plain.set(seed, WORD);
  for (const [i, request] of requests.entries()) {
    if (request) writeNumber(body.plain, WORD + KEY_BYTES + i * WORD, WORD, request.address + 1);
  }
  return body;
}

export function decodeIntent({ plain }: Body): Intent {
  const requests = [];
  for (let at = WORD + KEY_BYTES; at < plain.length; at += WORD) {
    const stored = readNumber(plain, at, WORD);
    requests.push(stored === 0 ? null : { address: stored - 1 });
  }
  const seed = plain.slice(WORD, WORD + KEY_BYTES);
  return { array: readNumber(plain, 0, WORD), seed, requests, width: requests.length };
}
