import { KiB } from '../units.js';
import { DELETE_BATCH } from './store.js';

/** What crosses the wire. Bytes are those of objects, without headers, listings or names. */
export interface Traffic {
  gets: number;
  puts: number;
  lists: number;
  deletes: number;
  bytesDown: number;
  bytesUp: number;
}

export function traffic(...parts: Partial<Traffic>[]): Traffic {
  const total = { gets: 0, puts: 0, lists: 0, deletes: 0, bytesDown: 0, bytesUp: 0 };
  for (const part of parts) {
    for (const field of Object.keys(total) as (keyof Traffic)[]) total[field] += part[field] ?? 0;
  }
  return total;
}

export function repeated(times: number, part: Partial<Traffic>): Traffic {
  const total = traffic(part);
  for (const field of Object.keys(total) as (keyof Traffic)[]) total[field] *= times;
  return total;
}

export function reads(count: number, bytesEach: number): Traffic {
  return traffic({ gets: count, bytesDown: count * bytesEach });
}

export function writes(count: number, bytesEach: number): Traffic {
  return traffic({ puts: count, bytesUp: count * bytesEach });
}

export function removals(objects: number): Traffic {
  return traffic({ deletes: Math.ceil(objects / DELETE_BATCH) });
}

export function requestCount({ gets, puts, lists, deletes }: Traffic): number {
  return gets + puts + lists + deletes;
}

/**
 * The bytes that a GET, and any other request, counts as. Writes weigh more, as they do on a bill.
 */
export interface RequestBytes {
  get: number;
  other: number;
}

/** What a link of 100 MB a second could have carried during a round trip of 30 ms. */
export const ROUND_TRIP_BYTES = 3e6;

const BULK_REQUEST: RequestBytes = { get: 64 * KiB, other: 128 * KiB };

/** The one number that planners minimise: bytes, with each request counted as some more. */
export function weight(cost: Traffic, request: RequestBytes = BULK_REQUEST): number {
  const others = cost.puts + cost.lists + cost.deletes;
  return cost.bytesDown + cost.bytesUp + request.get * cost.gets + request.other * others;
}
