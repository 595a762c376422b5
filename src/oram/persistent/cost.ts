/**
 * What a persistent ORAM sends when no other client is about. Tests hold recorded traces to these.
 */
import { removalRoundTrips } from '../../store/channel.js';
import { Rehearsal } from '../../store/rehearsal.js';
import { reads, repeated, traffic, writes, type Traffic } from '../../store/traffic.js';
import { batchTraffic, buildTraffic } from '../planning/cost.js';
import { batchMemory } from '../planning/footprint.js';
import { sum, widened, type OramGeometry } from '../layout.js';
import { batchRoundTrips, rehearseBuild } from '../planning/round-trips.js';
import { buildWindow } from '../planning/route-plan.js';
import { intentBodyBytes, stateBodyBytes } from './bodies.js';
import { entryBytes } from './entry.js';
import { lineagePageBytes } from './lineage.js';
import { replacedCost, replacedPageBytes } from './replaced.js';

/** For each array, a number of batches of the geometry's own width, or the width of each batch. */
export type SessionBatches = readonly (number | readonly number[])[];

/** The memory that a batch leaves for the writes of the step before. */
export function spareMemory(
  geometries: readonly OramGeometry[],
  { array, width }: { array: number; width: number },
  memory: number,
): number {
  const budget = Math.min(memory, sum(geometries.map(({ memory }) => memory)));
  const lists = replacedPageBytes(geometries) + lineagePageBytes(stateBodyBytes(geometries));
  return Math.max(0, budget - lists - batchMemory(geometries, array, width));
}

function sessionCost(
  geometries: readonly OramGeometry[],
  batchesOfEachArray: SessionBatches,
  memory: number,
): { traffic: Traffic; roundTrips: number } {
  const state = entryBytes(stateBodyBytes(geometries));
  const open = traffic({ lists: 1 }, reads(1, state));
  const groups = batchesOfEachArray.flatMap((batches, array) =>
    typeof batches === 'number'
      ? [{ array, width: geometries[array].batch, count: batches }]
      : batches.map((width) => ({ array, width, count: 1 })),
  );
  const intents = sum(groups.map(({ count }) => count));
  if (intents === 0) return { traffic: open, roundTrips: 2 };

  let nodes = traffic();
  let intentWrites = traffic();
  let batchRounds = 0;
  for (const { count, ...batch } of groups) {
    const geometry = widened(geometries[batch.array], batch.width);
    nodes = traffic(nodes, repeated(count, batchTraffic(geometry)));
    intentWrites = traffic(intentWrites, writes(count, entryBytes(intentBodyBytes(batch.width))));
    batchRounds += count * batchRoundTrips(geometry, spareMemory(geometries, batch, memory), true);
  }
  const lineage = lineagePageBytes(stateBodyBytes(geometries));
  // With the nodes go the old state, the intents and a page of the lineage.
  const cleanUp = replacedCost(geometries, nodes.puts, intents + 2);
  return {
    traffic: traffic(
      open,
      intentWrites,
      nodes,
      reads(1, lineage),
      writes(1, lineage),
      writes(1, state),
      // After the first intent, after the last, and after the state.
      { lists: intents === 1 ? 2 : 3 },
      cleanUp.traffic,
    ),
    // Two to open, one to check the claim, one for the last writes and one for the state.
    roundTrips: 5 + intents + batchRounds + cleanUp.roundTrips,
  };
}

/** From `open`, or from a commit, through these batches to the end of the next commit. */
export function persistentSessionTraffic(
  geometries: readonly OramGeometry[],
  batches: SessionBatches,
): Traffic {
  return sessionCost(geometries, batches, Infinity).traffic;
}

/** The round trips of the same, for a client that opens the ORAM with this much memory. */
export function persistentSessionRoundTrips(
  geometries: readonly OramGeometry[],
  batches: SessionBatches,
  memory = Infinity,
): number {
  return sessionCost(geometries, batches, memory).roundTrips;
}

/** `PersistentOram.create`, with its scratch, but without whatever the sources of blocks read. */
export function persistentBuildTraffic(geometries: readonly OramGeometry[]): Traffic {
  const state = entryBytes(stateBodyBytes(geometries));
  const lineage = lineagePageBytes(stateBodyBytes(geometries));
  const arrays = geometries.map(buildTraffic);
  return traffic({ lists: 2 }, ...arrays, writes(1, lineage), writes(1, state));
}

/** The round trips of the same. */
export function persistentBuildRoundTrips(geometries: readonly OramGeometry[]): number {
  const nodes = new Rehearsal(Math.min(...geometries.map(buildWindow)));
  // The sort waits for each of its requests, so only the clock is shared with the nodes.
  const scratch = {
    wait: nodes.wait.bind(nodes),
    remove: (n: number) => nodes.wait(removalRoundTrips(n)),
  };
  for (const geometry of geometries) rehearseBuild(geometry, { nodes, scratch });
  nodes.write(lineagePageBytes(stateBodyBytes(geometries)));
  nodes.flush();
  // A listing before, and the state and a listing after.
  return 3 + nodes.roundTrips;
}
