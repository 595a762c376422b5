/** An ORAM that lives as long as one call. The client's part is never stored. */
import { randomBytes } from '../crypto/random.js';
import { generateKey, Sealer } from '../crypto/sealer.js';
import { Channel } from '../store/channel.js';
import { checkBatch, type AccessBatch } from './access/array.js';
import { buildArray } from './building/build-array.js';
import { openArray } from './access/open-array.js';
import { writeNumber } from './little-endian.js';
import { stateBytes, storedTiers, versionBytes, type OramGeometry } from './layout.js';
import type { Scratch } from './linear.js';
import { BatchNodes, SealedNodes, type NodeId } from './access/nodes.js';
import { batchWords } from './access/path-oram.js';
import { stashOverflow } from './access/tree.js';

export type { OramRequest } from './access/array.js';

export interface ScratchOram {
  /** One batch, after the one before has ended. It looks the same whatever `requests` holds. */
  access(requests: AccessBatch): Promise<(Uint8Array | null)[]>;
  destroy(): Promise<void>;
}

/** Asking the system for randomness costs as much as sealing a node, so it is asked seldom. */
const RANDOM_WORDS_AT_ONCE = 256;

export async function buildScratchOram(
  scratch: Scratch,
  geometry: OramGeometry,
  blocks: AsyncIterable<Uint8Array>,
): Promise<ScratchOram> {
  const { channel, prefix } = scratch;
  const name = ({ tree, tier, number }: Omit<NodeId, 'version'>): string =>
    `${prefix}oram${tree}/${tier}/${number}`;
  const sealer = new Sealer(generateKey());
  const naming = { name, sealer: () => sealer, scratch: true };
  // Nodes are overwritten in place, and a node's version is the number of the batch that wrote it.
  const version = new Uint8Array(versionBytes(geometry));
  const setUp = await buildArray(geometry, blocks, {
    nodes: new SealedNodes(channel, naming),
    firstTree: 0,
    version,
    // The same call may go on to build a persistent ORAM, whose sort has the same names.
    scratch: { ...scratch, prefix: `${prefix}oram-` },
  });
  await channel.flush();
  const state = new Uint8Array(stateBytes(geometry));
  setUp(state);
  // A batch's writes take the memory of the nodes that it read, so the call's window is not theirs.
  const own = new Channel(channel.store, Infinity, channel.announce);
  const nodes = new BatchNodes(own, new SealedNodes(own, naming));
  nodes.expect({ width: geometry.batch, room: 0 });
  const oram = openArray(geometry, state, nodes, 0);

  function* names(): Generator<string> {
    for (const [tree, tiers] of storedTiers(geometry).entries()) {
      for (const [tier, { width }] of tiers.entries()) {
        for (let number = 0; number < width; number++) yield name({ tree, tier, number });
      }
    }
  }

  const count = batchWords(geometry);
  let words: Uint32Array = new Uint32Array(0);
  let batches = 0;
  return {
    async access(requests) {
      checkBatch(geometry, requests);
      if (oram.overflowing) throw stashOverflow();
      words = words.subarray(count);
      if (words.length < count) {
        words = new Uint32Array(randomBytes(4 * Math.max(count, RANDOM_WORDS_AT_ONCE)).buffer);
      }
      writeNumber(version, 0, version.length, ++batches);
      try {
        const answers = await oram.access(requests, words, version);
        await own.flush();
        return answers;
      } finally {
        await own.abandon();
      }
    },
    destroy: () => channel.remove(names()),
  };
}
