/** From an outline to the steps of a remote plan: hold what is sure to fit, and sort the rest. */
import { scheduleScan } from '../table/layout.js';
import { GiB, KiB } from '../units.js';
import { boundOf, mostRows, multiplies } from './bound.js';
import { scheduleClassic } from './select/classic.js';
import { FAILURE_TARGET, type PublicFacts, type RemotePlan } from './facts.js';
import { Footprints, GROUP_ALLOWANCE, ROW_TAG_BYTES, widestOf } from './footprint.js';
import { hasOneRow, isSimple, scansIn } from './outline.js';
import type { JoinOutline, OutlineNode, PassesOutline } from './outline.js';
import { schedulePadded } from './select/padded.js';
import { largestBlock, scheduleSegmented } from './select/segmented.js';
import { SHARES } from './shares.js';
import { slotSize, type SlotSize } from './slot-size.js';
import { scheduleSort, type SortSchedule } from './sort.js';
import type {
  ComputeStep,
  HeldJoinsSchedule,
  StepOutput,
  PassesStep,
  QueueSchedule,
} from './steps.js';
import type { SelectionSchedule, SortJoinStep, SpreadSchedule, Step, TableScan } from './steps.js';

/** The first sort writes and reads each slot that it is given once; after that only `keep` move. */
const SLOT_MOVES = 2;
/** Cells lie in one typed array, and their offsets must fit in 31 bits. */
const MOST_IBLT_MEMORY = 2 * GiB;
/** No step can work in less. */
const LEAST_WORKING_MEMORY = 160 * KiB;
/** What a record says of itself while a join is made: its side, its numbers and its mark. */
const JOIN_HEADER_BYTES = 40;

/** A write stores its slots for good. With more than this many a row, one more sort packs them first. */
const MOST_WRITTEN_SLOTS = 1.25;

/** What takes a step's rows. Only `consumer` can take more rows in a batch than it has slots. */
type Taker = 'sort' | 'save' | 'consumer';

export class StepPlanner {
  readonly #bound: number;
  readonly #multiplies: boolean;
  readonly #isSimple: boolean;
  readonly #footprints: Footprints;
  /** No step has less, even if the steps around it have then taken more than the budget. */
  readonly #leastMemory: number;

  constructor(
    private readonly facts: PublicFacts,
    private readonly plan: RemotePlan,
    private readonly budget: number,
  ) {
    this.#bound = boundOf(facts);
    this.#multiplies = multiplies(facts);
    this.#isSimple = isSimple(facts.outline.root);
    this.#footprints = new Footprints(facts, this.#bound, this.#multiplies);
    const pages = facts.tables.map(({ shape }) => 2.5 * shape.pageBytes);
    this.#leastMemory = Math.max(LEAST_WORKING_MEMORY, ...pages);
  }

  root(): PassesStep | ComputeStep {
    const { outline, saves, feedsWrite } = this.facts;
    const { root } = outline;
    const taker = saves || feedsWrite ? 'save' : 'consumer';
    const needsNoSlots = root.oneRow && root.sorts === 0;
    if (needsNoSlots && this.#fits(this.#footprints.statement(root), this.budget)) {
      return this.#compute(root, this.budget, 1);
    }
    // No row may reach the consumer during a scan, or at a time that shows where it lay.
    const isOneIblt = this.plan !== 'padded' && this.streamsOneTable();
    const closesGaps = root.sorts === 0 && !root.oneRow && !isOneIblt;
    return this.#passes(closesGaps ? { ...root, sorts: 1 } : root, this.budget, taker, closesGaps);
  }

  /** Whether all of the statement's joins hold one side, so that it streams just one table. */
  streamsOneTable(): boolean {
    return this.#holdWhatFits(this.facts.outline.root.input, this.budget).source.kind === 'scan';
  }

  #step(node: OutlineNode, memory: number, taker: Taker): Step {
    switch (node.kind) {
      case 'scan':
      case 'join':
        return this.#joins(node, memory, taker);
      case 'computed': {
        const rows = node.oneRow ? 1 : this.#bound;
        return this.#compute(node, SHARES.unsure * memory, rows);
      }
      case 'passes':
        return node.oneRow && this.#fits(this.#footprints.held(node), memory)
          ? this.#compute(node, SHARES.unsure * memory, 1)
          : this.#passes(node, memory, 'sort');
      case 'union': {
        const { inputs, output } = this.#oneAfterAnother(node.inputs, memory);
        return { kind: 'union', inputs, ...output, size: widened(output.size, GROUP_ALLOWANCE) };
      }
      case 'expand': {
        const input = this.#step(node.input, memory, 'sort');
        const { copies } = node;
        const size = widened(input.size, ROW_TAG_BYTES);
        const [slots, rows] = [copies * input.slots, copies * input.rows];
        return { kind: 'expand', input, copies, slots, rows, size, spare: input.spare };
      }
    }
  }

  #compute(node: OutlineNode, memory: number, rows: number): ComputeStep {
    const scans = this.#scans(scansIn(node), memory);
    const bytes = Math.max(memory / 2, memory - largest(scans.map(({ scan }) => scan.memory)));
    const size = this.#sizeInMemory(node);
    return { kind: 'compute', scans, bytes, slots: rows, rows, size, spare: 0.7 * memory };
  }

  #scans(tables: number[], memory: number): TableScan[] {
    return tables.map((table) => ({ table, scan: scheduleScan(this.facts.tables[table], memory) }));
  }

  /** Whether `bytes` can be held, and leave enough of `memory` to work in. */
  #fits(bytes: number, memory: number): boolean {
    // In a larger tree many sorts may follow, and each is far dearer in little memory.
    const rest = this.#isSimple ? bytes / 4 : this.budget / 2;
    return bytes + Math.max(this.#leastMemory, rest) <= memory || bytes <= memory / 32;
  }

  /** Goes down through the joins whose held side fits, to the source of the rows that pass them. */
  #holdWhatFits(top: OutlineNode, memory: number): JoinChain {
    const held: OutlineNode[] = [];
    let [source, working] = [top, memory];
    while (source.kind === 'join') {
      const bytes = this.#footprints.held(source.held);
      const fits = this.#fits(bytes, working);
      if (!fits && !source.lateral) break;
      working -= fits ? bytes : SHARES.unsure * working;
      held.push(source.held);
      source = source.streamed;
    }
    return { top, source, held, heldBytes: memory - working, working: this.#atLeast(working) };
  }

  #atLeast(memory: number): number {
    return Math.max(memory, Math.min(this.#leastMemory, this.budget));
  }

  #joins(node: OutlineNode, memory: number, taker: Taker): Step {
    const chain = this.#holdWhatFits(node, memory);
    const { source, working } = chain;
    if (source.kind === 'scan') return this.#select(chain, source.table, taker);
    if (source === node) return this.#sortJoin(source as JoinOutline, memory);
    const input = this.#step(source, working, 'sort');
    const size = chain.held.map((each) => this.#sizeInMemory(each)).reduce(beside, input.size);
    return { kind: 'probe', input, ...this.#heldJoins(chain, input, size, taker) };
  }

  #select(chain: JoinChain, table: number, taker: Taker): Step {
    const { working } = chain;
    const { shape } = this.facts.tables[table];
    const partners = chain.held.map((each) => this.#sizeInMemory(each)).reduce(beside, NO_SIZE);
    const share = this.#isSimple ? SHARES.spilledRows : SHARES.spilledRowsInTree;
    // A wide row that pairs many times would spill as often.
    const spillRoom = this.#multiplies ? 0 : share * working;
    const size = slotSize(shape, this.#bound, partners.recordBytes, spillRoom);
    const selection = this.#selection(table, working, taker, size);
    const load = this.plan === 'padded' ? SHARES.loadBesideScan : SHARES.loadBesideIblt;
    const rows = Math.min(this.#bound, shape.rows);
    const spare = load * (working - 2 * size.spillBytes);
    const selected = { slots: selection.slots, rows, size, spare };
    return { kind: 'select', table, selection, ...this.#heldJoins(chain, selected, size, taker) };
  }

  #selection(number: number, working: number, taker: Taker, size: SlotSize): SelectionSchedule {
    const { tables, outline, saves } = this.facts;
    const table = tables[number];
    if (this.plan === 'padded') return schedulePadded(table, working);
    // The chance of failure is shared among the IBLTs, and the ORAM of a saved result.
    const chances = (this.#isSimple ? 1 : outline.scans.length) + Number(saves);
    const budget = Math.min(working, MOST_IBLT_MEMORY);
    const bound = Math.min(this.#bound, Math.max(1, table.shape.rows));
    const inputs = { table, bound, budget, failureTarget: FAILURE_TARGET / chances };
    if (this.plan === 'classic') return scheduleClassic(inputs);
    const room = budget - scheduleScan(table, budget).memory;
    if (taker !== 'consumer') {
      const slotCost = SLOT_MOVES * size.recordBytes;
      return scheduleSegmented({ ...inputs, segmentMemory: 0.5 * room, slotCost });
    }
    // Writes in flight take an eighth of the budget and one block more. Another block is being sealed.
    const segmentMemory = room - budget / 8 - 2 * largestBlock(budget);
    return scheduleSegmented({ ...inputs, segmentMemory, slotCost: 0 });
  }

  #heldJoins(
    { top, held: inputs, heldBytes, working }: JoinChain,
    source: StepOutput,
    size: SlotSize,
    taker: Taker,
  ): StepOutput & { held: HeldJoinsSchedule } {
    const most = Math.min(this.#bound, mostRows(top, this.facts));
    const heldRows = inputs.reduce((sum, input) => sum + this.#likelyRows(input), 0);
    // The leftovers of one join may pair again in the next.
    const leftoverSlots = Math.min(most, this.#multiplies && inputs.length > 1 ? most : heldRows);
    const mayRepeat = taker !== 'consumer' && inputs.some((input) => !hasOneRow(input));
    const spread = mayRepeat && this.#multiplies ? this.#spread(source, most, working) : undefined;
    const queue = mayRepeat && !spread ? queueFor(size, most, working) : undefined;
    const slots = (spread?.sort.keep ?? source.slots) + leftoverSlots + (queue?.slots ?? 0);
    const spare = spread ? SHARES.loadBesideSort * working : source.spare;
    const held = {
      joins: inputs.length,
      scans: this.#scans(inputs.flatMap(scansIn), working),
      bytes: heldBytes + SHARES.chunks * working,
      leftoverSlots,
      queue,
      spread,
    };
    // A consumer takes any number of rows in a batch, so for it only a bound in figures is a limit.
    const unslotted = typeof this.facts.maxRows === 'number' ? most : mostRows(top, this.facts);
    const rows = taker === 'consumer' ? unslotted : Math.min(most, slots);
    return { held, slots, rows, size, spare: spare - (queue ? queue.bytes / 2 : 0) };
  }

  /** The rows of a held input, if its own joins give no more than the bound. */
  #likelyRows(node: OutlineNode): number {
    return Math.min(this.#bound, mostRows(node, this.facts));
  }

  #spread(input: StepOutput, placeholders: number, memory: number): SpreadSchedule {
    const [slots, rows] = [input.slots + placeholders, input.rows + placeholders];
    const size = widened(input.size, ROW_TAG_BYTES);
    return { placeholders, sort: sortOf({ ...input, slots, rows, size }, memory) };
  }

  #sortJoin(node: JoinOutline, memory: number): SortJoinStep {
    const { inputs, output: both } = this.#oneAfterAnother([node.streamed, node.held], memory);
    const [streamed, held] = inputs;
    const byKey = sortOf({ ...both, size: widened(both.size, 1) }, memory);
    const size = widened(beside(streamed.size, held.size), ROW_TAG_BYTES);
    const groupBytes = SHARES.group * memory;
    const spare = SHARES.loadBesideSort * memory - groupBytes;
    const most = Math.min(this.#bound, Math.max(both.rows, streamed.rows * held.rows));
    const step = { kind: 'sortJoin' as const, streamed, held, byKey, groupBytes, size, spare };
    if (!this.#multiplies) {
      const queue = queueFor(size, most, memory);
      const slots = byKey.keep + queue.slots;
      return { ...step, pairing: { queue }, slots, rows: Math.min(most, slots) };
    }
    const records = { size: widened(size, JOIN_HEADER_BYTES), spare };
    const after = ({ keep }: SortSchedule): StepOutput => ({ ...records, slots: keep, rows: keep });
    const spread = this.#spread(after(byKey), most, memory);
    const byPartner = sortOf(after(spread.sort), memory);
    const byRow = sortOf({ ...after(byPartner), slots: byPartner.keep + 1 }, memory);
    return { ...step, pairing: { spread, byPartner, byRow }, slots: byRow.keep, rows: most };
  }

  /** Inputs that feed one sort in turn. Its load is in memory while all but the first run. */
  #oneAfterAnother(nodes: OutlineNode[], memory: number): { inputs: Step[]; output: StepOutput } {
    const first = this.#step(nodes[0], memory, 'sort');
    const spare = Math.min(first.spare, SHARES.loadBesideInputs * memory);
    const rest = this.#atLeast(memory - spare);
    const inputs = [first, ...nodes.slice(1).map((node) => this.#step(node, rest, 'sort'))];
    const total = (of: (input: Step) => number): number =>
      inputs.reduce((sum, input) => sum + of(input), 0);
    const size = {
      recordBytes: largest(inputs.map((input) => input.size.recordBytes)),
      spillBytes: Math.min(
        total((input) => input.size.spillBytes),
        SHARES.spilledGroups * memory,
      ),
    };
    const [slots, rows] = [total((input) => input.slots), total((input) => input.rows)];
    return { inputs, output: { slots, rows, size, spare } };
  }

  /** With `closesGaps`, the one sort has no key: it only moves the empty slots to the end. */
  #passes(node: PassesOutline, memory: number, taker: Taker, closesGaps = false): PassesStep {
    const { endRows: endSlots, hasWindow, oneRow } = node;
    const input = this.#step(node.input, memory, node.sorts > 0 ? 'sort' : taker);
    const sorts: SortSchedule[] = [];
    const rows = Math.max(input.rows, endSlots);
    let { size, spare } = input;
    const widenForWindow = (): void => {
      if (!hasWindow || sorts.length !== node.sortsBeforeWindow) return;
      size = widened(size, input.size.recordBytes + GROUP_ALLOWANCE);
    };
    widenForWindow();
    let slots = input.slots + endSlots;
    while (sorts.length < node.sorts) {
      const into = sorts.length + 1 < node.sorts ? 'sort' : taker;
      // After the first sort a key needs no room of its own: few rows use all of a group's allowance.
      const keyRoom = closesGaps || sorts.length > 0 ? 0 : undefined;
      const sort = sortOf({ slots, rows, size, spare }, memory, into, keyRoom);
      sorts.push(sort);
      slots = sort.keep + endSlots;
      spare = SHARES.loadBesideSort * (memory - 2 * input.size.spillBytes);
      const spillBytes = Math.max(size.spillBytes, SHARES.spilledGroups * memory);
      size = { recordBytes: size.recordBytes + GROUP_ALLOWANCE, spillBytes };
      widenForWindow();
    }
    if (oneRow && node.sorts === 0) size = widened(size, GROUP_ALLOWANCE);
    const given = oneRow ? 1 : rows;
    if (
      taker === 'save' &&
      this.facts.feedsWrite &&
      slots > MOST_WRITTEN_SLOTS * given + endSlots
    ) {
      const packing = sortOf({ slots, rows: given, size, spare }, memory, taker, 0);
      sorts.push(packing);
      slots = packing.keep + endSlots;
    }
    const bytes = SHARES.passes * memory;
    const output = { slots, rows: given, size, spare };
    return { kind: 'passes', input, sorts, endSlots, bytes, ...output };
  }

  /** The slot that any row of a node that is computed in memory fits. */
  #sizeInMemory(node: OutlineNode): SlotSize {
    return { recordBytes: widestOf(node, this.facts), spillBytes: 0 };
  }
}

/** The joins from `top` down to `source`, whose rows are streamed past their held inputs. */
interface JoinChain {
  top: OutlineNode;
  source: OutlineNode;
  /** The outermost join's first. */
  held: OutlineNode[];
  heldBytes: number;
  /** The memory that the held inputs leave. */
  working: number;
}

const NO_SIZE: SlotSize = { recordBytes: 0, spillBytes: 0 };

function sortOf(
  input: StepOutput,
  memory: number,
  into: Taker = 'sort',
  keyRoom?: number,
): SortSchedule {
  const spillBytes = Math.max(input.size.spillBytes, SHARES.leastSpill * memory);
  const free = memory - Math.max(0, 2 * (input.size.spillBytes - SHARES.spilledGroups * memory));
  const { outputToSort: sort, outputToSave: save, outputToConsumer: consumer } = SHARES;
  const output = { sort, save, consumer }[into] * free;
  const shares = { loading: input.spare, alone: SHARES.sortAlone * free, output };
  const size = { recordBytes: input.size.recordBytes, spillBytes };
  return scheduleSort(size, input.slots, Math.max(1, input.rows), shares, keyRoom);
}

function queueFor({ recordBytes }: SlotSize, rows: number, memory: number): QueueSchedule {
  const bytes = SHARES.queue * memory;
  return { bytes, slots: Math.max(1, Math.min(rows, Math.floor(bytes / recordBytes))) };
}

function widened({ recordBytes, spillBytes }: SlotSize, bytes: number): SlotSize {
  return { recordBytes: recordBytes + bytes, spillBytes };
}

function beside(a: SlotSize, b: SlotSize): SlotSize {
  return {
    recordBytes: a.recordBytes + b.recordBytes,
    spillBytes: Math.max(a.spillBytes, b.spillBytes),
  };
}

function largest(values: number[]): number {
  return values.reduce((most, value) => Math.max(most, value), 0);
}
