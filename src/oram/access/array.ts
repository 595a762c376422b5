/** An oblivious array, in whichever form its geometry gives: a Path ORAM, or a linear one. */
import { InputError } from '../../errors.js';
import { formatCount } from '../../units.js';
import type { OramGeometry, Tier } from '../layout.js';

export interface OramRequest {
  address: number;
  /** Changes the block in place. */
  update?(block: Uint8Array): void;
  /** Spares the copy of the block. A scratch ORAM's budget counts on it. */
  noAnswer?: boolean;
}

/** `null` is a dummy. */
export type AccessBatch = readonly (OramRequest | null)[];

/** What it takes to find every stored node of a tree. */
export interface TreeRoots {
  readonly tiers: readonly Tier[];
  readonly rootVersions: Uint8Array;
}

export interface OramArray {
  readonly geometry: OramGeometry;
  readonly trees: readonly TreeRoots[];
  /** Once this is true, only batches of dummies are sure to have room. */
  readonly overflowing: boolean;
  /**
   * Runs one batch that looks like `width` accesses, and gives a copy of each block as its request
   * left it. `words` is all of the batch's randomness: from one state, the same addresses and words
   * touch the same nodes. They are written back as `version`.
   */
  access(
    requests: AccessBatch,
    words: Uint32Array,
    version: Uint8Array,
    width?: number,
  ): Promise<(Uint8Array | null)[]>;
}

export function checkAddress({ blocks }: { blocks: number }, address: number): void {
  if (Number.isInteger(address) && address >= 0 && address < blocks) return;
  throw new InputError(`an address must be a whole number from 0 to ${formatCount(blocks - 1)}`);
}

export function checkBatch(geometry: OramGeometry, requests: AccessBatch): void {
  if (requests.length > geometry.batch) {
    throw new InputError(`a batch takes at most ${formatCount(geometry.batch)} requests`);
  }
  for (const request of requests) if (request !== null) checkAddress(geometry, request.address);
}
