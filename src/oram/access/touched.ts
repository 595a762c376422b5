import type { Tier } from '../layout.js';

/**
 * The nodes that a batch touches in each tier, in order: those on the paths to `leaves`, made up
 * to the tier's fixed number with random children of the nodes touched above.
 *
 * This is all that the server sees of a batch. `leaves` are independent and uniform whatever was
 * asked, and `padding` (a word for each leaf and tier) is fresh, so nothing secret reaches it.
 */
export function touchedNodes(
  tiers: readonly Tier[],
  leaves: readonly number[],
  padding: Uint32Array,
): number[][] {
  const sorted = leaves.toSorted((a, b) => a - b);
  let parents = [0];
  let fanOut = tiers[0].width;
  let used = 0;
  return tiers.map(({ shift, touched, children }) => {
    const nodes: number[] = [];
    for (const leaf of sorted) if (nodes.at(-1) !== leaf >>> shift) nodes.push(leaf >>> shift);
    const nodeAt = (rank: number): number =>
      parents[Math.floor(rank / fanOut)] * fanOut + (rank % fanOut);
    while (nodes.length < touched) {
      // Draw a rank among the children not yet taken, then step over those that are.
      const draw = padding[used++] % (parents.length * fanOut - nodes.length);
      let below = 0;
      while (below < nodes.length && nodes[below] <= nodeAt(draw + below)) below++;
      nodes.splice(below, 0, nodeAt(draw + below));
    }
    parents = nodes;
    fanOut = children;
    return nodes;
  });
}
