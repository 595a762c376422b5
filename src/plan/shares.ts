/** How a query gives out its budget. */
export const SHARES = {
  /** Under `memory`: the share that is kept for what the accountant does not see. */
  margin: 1 / 10,
  /** Under `memory`, for a result that is to be saved. The sort that takes it has the rest. */
  beforeSaving: 0.7,
  /** Under a remote plan, for a statement that is not simple. The rest is for its compiled code. */
  tree: 15 / 16,
  /** The in-memory fallback, where it shares the scans. While segments fill, no sort is loading. */
  besideSegments: 0.3,
  besideScan: 1 / 8,

  // The others are shares of the memory that a step has left once its held inputs are in place.

  /** A sort's first pass, beside the selection or the sort that feeds it. */
  loadBesideIblt: 0.35,
  loadBesideScan: 0.6,
  loadBesideSort: 0.55,
  /** The same where several inputs feed it, so that the later ones run beside it from start to end. */
  loadBesideInputs: 0.3,
  /** Its second pass, while nothing else runs. */
  sortAlone: 0.8,
  /** Its last pass: into another sort, into a saved result, or to the consumer. */
  outputToSort: 0.25,
  outputToSave: 0.45,
  outputToConsumer: 0.8,
  /** Records too wide for their slots: a table's few wide rows, groups, and anything else. */
  spilledRows: 1 / 4,
  spilledRowsInTree: 1 / 16,
  spilledGroups: 1 / 8,
  leastSpill: 1 / 32,
  /** What a pass holds, such as the values of a second DISTINCT aggregate. */
  passes: 1 / 8,
  /** Rows that wait for a slot. */
  queue: 1 / 16,
  /** One side's rows of one key, in a join through a sort. */
  group: 1 / 8,
  /** The chunks on their way through filters and held joins. */
  chunks: 1 / 8,
  /** A recursion or a lateral join that is not sure to fit. */
  unsure: 1 / 2,
};
