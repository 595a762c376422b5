import type { TraceEntry } from '../../src/store/tracing/recording.js';

/** How strictly traces are compared. */
export interface CompareOptions {
  /**
   * How many places a request may stand from its match in another trace. Default 0, for traces in
   * order of issue. In a server's log overlapped requests overtake one another: `Infinity` there
   * leaves order out of the comparison.
   */
  overlap?: number;
  /** `equal` accepts no random addresses at all. Default `alike`. */
  addresses?: 'equal' | 'alike';
  /** Names that every trace must use equally often, at the same offsets, in whatever order. */
  fixed?: RegExp;
  /**
   * Names that the client picks at random, in a way that the kit does not recognise by itself, such
   * as decoy reads. Differences among them are judged by statistics alone.
   */
  random?: RegExp;
  /** Headers (in lower case) and query parameters to leave out, such as one that holds the time. */
  ignore?: RegExp;
  /** The most probability of finding a difference between alike workloads. Default 1e-6. */
  falseAlarmRate?: number;
  /** How often one random choice can make the client use one address by one method. Default 1. */
  usesPerDraw?: number;
  /** Applied to every name first: to erase short tokens, or the ids of separate vaults. */
  rename?: (name: string) => string;
}

/** Where two traces first give their workloads away. */
export interface TraceDifference {
  kind: 'count' | 'request' | 'ciphertext' | 'address' | 'distribution';
  /** The first request that shows the difference, from 0. Messages count from 1. */
  index: number;
  /** The labels of the two traces. */
  labels: [string, string];
  /** The request of each, where it has one. */
  entries: [TraceEntry | undefined, TraceEntry | undefined];
}

/** What the statistics could have found, among addresses that were taken to be random. */
export interface Power {
  /** The runs of the workload that has fewest. */
  runs: number;
  /** About how many runs of each workload would show a leak in a single address. */
  runsNeeded: number;
  /** About how often one workload must use an address, and another never, for that to show. */
  usesNeeded: number;
}

/** The outcome of a comparison. */
export interface Verdict {
  indistinguishable: boolean;
  /** One line for people. */
  summary: string;
  /** If indistinguishable, how the addresses compare. `reordered`: the same but for their order. */
  addresses?: 'equal' | 'reordered' | 'alike';
  /**
   * If indistinguishable, what the pass is worth. `exact`: nothing differed but fresh names.
   * `strong`: addresses differed, and there were runs enough to find a leak in any one of them.
   * `weak`: there were not, so only a gross leak among them would have shown.
   */
  strength?: 'exact' | 'strong' | 'weak';
  /** Present if the pass rests on statistics. */
  power?: Power;
  difference?: TraceDifference;
}
