/** The client's memory while an ORAM is in use. Writes in a channel's window come on top. */
import { KiB } from '../../units.js';
import {
  isLinear,
  linearTier,
  mapBytes,
  poolCapacity,
  slotBytes,
  stateBytes,
  sum,
  tiersOf,
  treeStateBytes,
  widened,
  type LinearGeometry,
  type OramGeometry,
  type SharedGeometry,
  type TreeGeometry,
} from '../layout.js';
import { lastTrue } from './last-true.js';
import { inPlaceWorkBytes } from '../seal-in-place.js';

/** An allowance for the JavaScript objects around one node, request or loose block. */
export const HEAP_OBJECT_BYTES = 384;

/** A request that asks for no answer: a small object, and its places in three lists. */
const BARE_REQUEST_BYTES = 96;
/** Choosing a batch's nodes takes time in the square of its width. */
const WIDEST_BATCH = 4096;

export interface Footprint {
  /** Held from batch to batch. */
  resident: number;
  /** Held during a batch. Trees are accessed one at a time, so only the largest counts. */
  working: number;
}

export function treeFootprint(
  shared: SharedGeometry,
  tree: TreeGeometry,
  width = shared.batch,
): Footprint {
  const tiers = tiersOf(widened(shared, width), tree);
  const poolIndex = 4 * (2 ** tree.cached + poolCapacity(shared, tree));
  const nodes = sum(tiers.map(({ touched, bytes }) => touched * (bytes + HEAP_OBJECT_BYTES)));
  const sealing = 2 * Math.max(...tiers.map(({ bytes }) => bytes));
  return {
    resident: treeStateBytes(shared, tree) + poolIndex + width * HEAP_OBJECT_BYTES,
    working: nodes + sealing + width * slotBytes(tree),
  };
}

function linearFootprint(geometry: LinearGeometry, width: number): Footprint {
  const { bytes } = linearTier(geometry);
  const request = geometry.persistent
    ? HEAP_OBJECT_BYTES + geometry.blockBytes
    : BARE_REQUEST_BYTES;
  const nodes = geometry.linear.nodesAtOnce * (bytes + HEAP_OBJECT_BYTES);
  return {
    resident: stateBytes(geometry),
    working: nodes + 2 * bytes + width * request,
  };
}

export function jointFootprint(a: Footprint, b: Footprint): Footprint {
  return { resident: a.resident + b.resident, working: Math.max(a.working, b.working) };
}

export function memoryFor({ resident, working }: Footprint, persistent: boolean): number {
  if (!persistent) return resident + working + 2 * KiB;
  // The state is sealed where it lies, between batches. The rest is the list of replaced nodes.
  return resident + Math.max(working, inPlaceWorkBytes(resident)) + 8 * KiB;
}

/** The least budget for these arrays together, with batches of their own or of the given widths. */
export function oramMemory(
  geometries: readonly OramGeometry[],
  widths: readonly number[] = geometries.map(({ batch }) => batch),
): number {
  const parts = geometries.flatMap((geometry, array) => {
    if (isLinear(geometry)) return linearFootprint(geometry, widths[array]);
    return [
      ...geometry.trees.map((tree) => treeFootprint(geometry, tree, widths[array])),
      { resident: mapBytes(geometry.trees.at(-1)!), working: 0 },
    ];
  });
  return memoryFor(parts.reduce(jointFootprint), geometries[0].persistent);
}

/** The least budget for one batch of `width` on one of these arrays. */
export function batchMemory(
  geometries: readonly OramGeometry[],
  array: number,
  width: number,
): number {
  return oramMemory(geometries, geometries.map(({ batch }) => batch).with(array, width));
}

/** The widest batch on this array that fits in `memory`, and at least the geometry's own. */
export function widestBatch(
  geometries: readonly OramGeometry[],
  array: number,
  memory: number,
): number {
  const fits = (width: number): boolean => batchMemory(geometries, array, width) <= memory;
  return lastTrue(geometries[array].batch, WIDEST_BATCH, fits);
}
