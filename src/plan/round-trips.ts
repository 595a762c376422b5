/**
 * A query's round trips. Its steps overlap their requests, so their counts do not add up: this
 * follows `run.ts` and its plans step by step, with counts of slots in place of rows.
 */
import { SEAL_OVERHEAD } from '../crypto/sealer.js';
import { lastingBuildRoundTrips } from '../oram/lasting.js';
import { estimatedRoundTrips, Rehearsal } from '../store/rehearsal.js';
import { requestCount, traffic, type Traffic } from '../store/traffic.js';
import { runsOf, type Layout } from '../table/layout.js';
import { handSizes } from './deal.js';
import type { PublicFacts } from './facts.js';
import type { QuerySchedule, RemoteSchedule } from './planner.js';
import type { SegmentedSchedule } from './segmented.js';
import { objectCount } from './sort.js';
import { rehearseSort, type SlotCounts } from './sort-rehearsal.js';

/** Following more requests than this would take longer than a person waits for `explain`. */
const MOST_REHEARSED = 2 ** 20;

export function queryRoundTrips(facts: PublicFacts, schedule: QuerySchedule): number {
  const { heldScan, selection, gather, order, save, unmatchedSlots } = schedule;
  const channel = new Rehearsal(facts.budget / 8);
  if (heldScan) channel.wait(heldScan.roundTrips);
  if (selection.plan === 'memory') channel.wait(selection.scan.roundTrips);
  if ('roundTrips' in selection) channel.wait(selection.roundTrips);
  if (save) {
    channel.wait(lastingBuildRoundTrips([save.array.oram]) + Number(save.array.spillBytes > 0));
    // The sort's clean-up may have to wait for a write of the build.
    if (save.compaction.merge) channel.wait();
  }

  const inMemory = selection.plan === 'memory' || selection.plan === 'index';
  const rest = requestsLeft(schedule);
  if (requestCount(rest) > MOST_REHEARSED) {
    return channel.roundTrips + estimatedRoundTrips(rest, facts.budget / 8);
  }
  let batches: SlotCounts = [schedule.bound ?? 0];
  if (!inMemory) {
    batches = followedBy(rehearseSelection(channel, selection, facts.streamed), unmatchedSlots);
    if (gather) batches = rehearseSort(channel, gather, batches);
    batches = followedBy(batches, 1);
    if (order) batches = rehearseSort(channel, order, batches);
  }
  if (save) batches = rehearseSort(channel, save.compaction, batches);
  for (const slots of batches) void slots;
  return channel.roundTrips;
}

/** The requests of the steps that have no count of their own. */
function requestsLeft({ selection, gather, order, save }: QuerySchedule): Traffic {
  const steps = [gather, order, save?.compaction].map((step) => step?.traffic ?? {});
  if (selection.plan === 'classic') steps.push(selection.reassembly.traffic);
  if (selection.plan === 'segmented' || selection.plan === 'padded') steps.push(selection.traffic);
  return traffic(...steps);
}

function* followedBy(batches: SlotCounts, slots: number): SlotCounts {
  yield* batches;
  yield slots;
}

function* rehearseSelection(channel: Rehearsal, plan: RemoteSchedule, table: Layout): SlotCounts {
  if (plan.plan === 'segmented') yield* rehearseSegmented(channel, plan, table);
  else if (plan.plan === 'classic') {
    // The peeling was counted alone. Each write of the sort beside it can hold it up once at most.
    if (plan.reassembly.merge) channel.wait(objectCount(plan.reassembly.merge.loadParts));
    yield* rehearseSort(channel, plan.reassembly, [plan.reassembly.slots]);
  } else {
    const answers = channel.readAhead(plan.scan.traffic.gets, plan.scan.ahead);
    for (const { pages } of runsOf(table, plan.scan.runPages)) {
      answers.next();
      yield pages * plan.pageSlots;
    }
  }
}

function* rehearseSegmented(
  channel: Rehearsal,
  plan: SegmentedSchedule,
  table: Layout,
): SlotCounts {
  const { scan, hands, segmentsPerHand, backlog, segments, blocksPerSegment } = plan;
  const store = (count: number): void => {
    for (let block = 0; block < count * blocksPerSegment; block++) {
      channel.write(plan.blockBytes + SEAL_OVERHEAD);
    }
  };
  const runs = channel.readAhead(scan.traffic.gets, scan.ahead);
  for (const size of handSizes(table, scan.runPages, hands)) {
    for (let run = 0; run < size; run++) runs.next();
    store(segmentsPerHand);
  }
  store(backlog);
  channel.flush();
  const blocks = segments * blocksPerSegment;
  for (const block of channel.readAhead(blocks, plan.blocksAhead)) {
    if ((block + 1) % (blocksPerSegment * segmentsPerHand) === 0) yield plan.batchSlots;
  }
  channel.remove(blocks);
}
