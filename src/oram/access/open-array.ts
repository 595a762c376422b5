import type { OramArray } from './array.js';
import { isLinear, type OramGeometry } from '../layout.js';
import { LinearArray } from './linear-array.js';
import type { NodeStore } from './nodes.js';
import { PathOram } from './path-oram.js';

/** `state` is the client's part, which the array keeps up to date in place. */
export function openArray(
  geometry: OramGeometry,
  state: Uint8Array,
  nodes: NodeStore,
  firstTree: number,
): OramArray {
  return isLinear(geometry)
    ? new LinearArray(geometry, state, nodes, firstTree)
    : new PathOram(geometry, state, nodes, firstTree);
}
