/**
 * A query's round trips. Its steps overlap their requests, so their counts do not add up: this
 * follows `query/run-steps.ts` and its plans step by step, with counts of slots in place of rows.
 */
import { SEAL_OVERHEAD } from '../crypto/sealer.js';
import { persistentBuildRoundTrips } from '../oram/persistent/persistent-oram.js';
import { estimatedRoundTrips, Rehearsal } from '../store/rehearsal.js';
import { requestCount, traffic, type Traffic } from '../store/traffic.js';
import { runsOf, type TableLayout } from '../table/layout.js';
import { partitionSizes } from './select/partitions.js';
import type { PublicFacts } from './facts.js';
import type { QuerySchedule } from './planner.js';
import type { SegmentedSchedule } from './select/segmented.js';
import { objectCount } from './sort.js';
import { rehearseSort, type SlotCounts } from './sort-rehearsal.js';
import { allSteps, selectionsOf, sortsOf, wholeScansOf } from './steps.js';
import type {
  HeldJoinsSchedule,
  SelectionSchedule,
  SpreadSchedule,
  Step,
  TableScan,
} from './steps.js';

/** Following more requests than this would take longer than a person waits for `explain`. */
const MOST_REHEARSED = 2 ** 20;

export function queryRoundTrips(facts: PublicFacts, schedule: QuerySchedule): number {
  const { reading, save, result } = schedule;
  const channel = new Rehearsal(facts.budget / 8);
  if (reading.plan === 'memory') channel.wait(scanRoundTrips(reading.scans));
  if (reading.plan === 'index') channel.wait(reading.roundTrips);
  const root = 'root' in reading ? reading.root : undefined;
  const rescan = 'root' in reading ? (reading.rescan?.scans ?? []) : [];
  for (const selection of root ? selectionsOf(root) : []) {
    if (selection.plan === 'classic') channel.wait(selection.roundTrips);
  }
  if (save) {
    channel.wait(persistentBuildRoundTrips([save.array.oram]) + Number(save.array.spillBytes > 0));
    // The sort's clean-up may have to wait for a write of the build.
    if (save.compaction.merge) channel.wait();
  }

  const rest = traffic(root ? requestsLeft(root) : {}, save?.compaction.traffic ?? {});
  if (requestCount(rest) > MOST_REHEARSED) {
    channel.wait(
      scanRoundTrips([...(root ? allSteps(root).flatMap(wholeScansOf) : []), ...rescan]),
    );
    return channel.roundTrips + estimatedRoundTrips(rest, facts.budget / 8);
  }
  const steps = new StepRehearsal(channel, facts.tables);
  let batches: SlotCounts = root ? steps.slotsOf(root, rescan) : [result.slots];
  if (save) batches = rehearseSort(channel, save.compaction, batches);
  for (const slots of batches) void slots;
  return channel.roundTrips;
}

function scanRoundTrips(scans: readonly TableScan[]): number {
  return scans.reduce((sum, { scan }) => sum + scan.roundTrips, 0);
}

/** The requests that must be rehearsed: those of selections and sorts, but for `classic`'s peeling. */
function requestsLeft(root: Step): Traffic {
  const selections = selectionsOf(root).map((each) =>
    each.plan === 'classic' ? each.reassembly : each,
  );
  return traffic(
    ...[...selections, ...allSteps(root).flatMap(sortsOf)].map((each) => each.traffic),
  );
}

class StepRehearsal {
  constructor(
    private readonly channel: Rehearsal,
    private readonly tables: readonly TableLayout[],
  ) {}

  *slotsOf(step: Step, rescan: readonly TableScan[] = []): SlotCounts {
    const { channel } = this;
    this.#scan(wholeScansOf(step));
    switch (step.kind) {
      case 'compute':
        yield step.slots;
        return;
      case 'select': {
        const selected = rehearseSelection(channel, step.selection, this.tables[step.table]);
        yield* this.#heldJoins(step.held, selected);
        return;
      }
      case 'probe':
        yield* this.#heldJoins(step.held, this.slotsOf(step.input));
        return;
      case 'union':
        yield* this.#oneAfterAnother(step.inputs);
        return;
      case 'expand':
        for (const slots of this.slotsOf(step.input)) yield step.copies * slots;
        return;
      case 'sortJoin': {
        const { streamed, held, byKey, pairing } = step;
        const sorted = rehearseSort(channel, byKey, this.#oneAfterAnother([streamed, held]));
        if ('queue' in pairing) {
          yield* followedBy(sorted, pairing.queue.slots);
          return;
        }
        const copies = this.#spread(pairing.spread, sorted);
        const pairs = rehearseSort(channel, pairing.byPartner, copies);
        yield* rehearseSort(channel, pairing.byRow, followedBy(pairs, 1));
        return;
      }
      case 'passes': {
        const { input, sorts, endSlots } = step;
        let batches = this.slotsOf(input);
        const scanAgain = (): void => this.#scan(rescan);
        for (const sort of sorts) {
          const loaded = sort === sorts.at(-1) ? scanAgain : undefined;
          batches = rehearseSort(channel, sort, followedBy(batches, endSlots), loaded);
        }
        yield* batches;
        if (sorts.length === 0) scanAgain();
        yield endSlots;
      }
    }
  }

  #scan(scans: readonly TableScan[]): void {
    this.channel.wait(scanRoundTrips(scans));
  }

  *#oneAfterAnother(steps: readonly Step[]): SlotCounts {
    for (const step of steps) yield* this.slotsOf(step);
  }

  *#heldJoins({ spread, leftoverSlots, queue }: HeldJoinsSchedule, source: SlotCounts): SlotCounts {
    yield* spread ? this.#spread(spread, source) : source;
    yield leftoverSlots + (queue?.slots ?? 0);
  }

  #spread({ sort, placeholders }: SpreadSchedule, input: SlotCounts): SlotCounts {
    return rehearseSort(this.channel, sort, followedBy(input, placeholders));
  }
}

function* followedBy(batches: SlotCounts, slots: number): SlotCounts {
  yield* batches;
  yield slots;
}

function* rehearseSelection(
  channel: Rehearsal,
  plan: SelectionSchedule,
  table: TableLayout,
): SlotCounts {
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
  table: TableLayout,
): SlotCounts {
  const { scan, partitions, segmentsPerPartition, backlog, segments, blocksPerSegment } = plan;
  const store = (count: number): void => {
    for (let block = 0; block < count * blocksPerSegment; block++) {
      channel.write(plan.blockBytes + SEAL_OVERHEAD);
    }
  };
  const runs = channel.readAhead(scan.traffic.gets, scan.ahead);
  for (const size of partitionSizes(table, scan.runPages, partitions)) {
    for (let run = 0; run < size; run++) runs.next();
    store(segmentsPerPartition);
  }
  store(backlog);
  channel.flush();
  const blocks = segments * blocksPerSegment;
  for (const block of channel.readAhead(blocks, plan.blocksAhead)) {
    if ((block + 1) % (blocksPerSegment * segmentsPerPartition) === 0) yield plan.batchSlots;
  }
  channel.remove(blocks);
}
