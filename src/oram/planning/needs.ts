/** What an ORAM's shape is chosen from, and by what measure. All of it is public. */
import { weight, type RequestBytes, type Traffic } from '../../store/traffic.js';
import { KiB } from '../../units.js';

export interface OramNeeds {
  blocks: number;
  blockBytes: number;
  batch: number;
  memory: number;
  /** Batches expected in all, or between two commits of a persistent ORAM. */
  batches: number;
  persistent: boolean;
  /**
   * Prefer shapes whose batches read in this many round trips, one a tier, even if they weigh more.
   */
  mostRounds?: number;
  /** The bytes that a round trip counts as, beside its requests. Default 0. */
  roundTripBytes?: number;
}

/**
 * An access moves far more than the block that it is for, so here bytes count for more than usual.
 */
const ACCESS_REQUEST: RequestBytes = { get: 16 * KiB, other: 64 * KiB };

export function accessWeight(needs: OramNeeds, cost: Traffic, roundTrips: number): number {
  return weight(cost, ACCESS_REQUEST) + roundTrips * (needs.roundTripBytes ?? 0);
}
