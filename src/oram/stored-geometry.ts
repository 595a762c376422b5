/** An ORAM's geometry as its own state and a vault's manifest store it. */
import { listOf, optional, struct } from '../codec.js';
import type { OramGeometry, TreeGeometry } from './layout.js';

interface StoredFlat {
  capacity: number;
  pool: number;
}

const FLAT = struct<Required<TreeGeometry>['flat'], StoredFlat>({
  capacity: 'capacity',
  pool: 'pool',
});

interface StoredTree {
  blocks: number;
  blockBytes: number;
  cached: number;
  tiers: number[];
  flat?: StoredFlat;
}

const TREE = struct<TreeGeometry, StoredTree>({
  blocks: 'blocks',
  blockBytes: 'blockBytes',
  cached: 'cached',
  tiers: 'tiers',
  flat: ['flat', optional(FLAT)],
});

interface StoredLinear {
  nodeBlocks: number;
  nodesAtOnce: number;
}

const LINEAR = struct<Required<OramGeometry>['linear'], StoredLinear>({
  nodeBlocks: 'nodeBlocks',
  nodesAtOnce: 'nodesAtOnce',
});

export interface StoredGeometry {
  blocks: number;
  blockBytes: number;
  batch: number;
  memory: number;
  /** Whether the ORAM is persistent. */
  lasting: boolean;
  stash: number;
  trees: StoredTree[];
  linear?: StoredLinear;
}

export const GEOMETRY = struct<OramGeometry, StoredGeometry>({
  blocks: 'blocks',
  blockBytes: 'blockBytes',
  batch: 'batch',
  memory: 'memory',
  persistent: 'lasting',
  stash: 'stash',
  trees: ['trees', listOf(TREE)],
  linear: ['linear', optional(LINEAR)],
});
