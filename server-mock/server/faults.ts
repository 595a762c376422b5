import { createHash } from 'node:crypto';
import type { TraceEntry } from '../../src/store/tracing/recording.js';

/** A request in the mock's log. `name` is the whole key, without the bucket. */
export interface MockRequest extends TraceEntry {
  http: {
    method: string;
    url: string;
    bucket: string;
    /** All but the credentials, and those that follow from the clock, the connection or the body. */
    headers?: Record<string, string>;
    /** A body that is neither an object's data nor a list of names or parts, such as its tags. */
    body?: string;
    status?: number;
  };
  /** How the mock misbehaved, if it did. */
  fault?: Fault;
  /** Only for `log`: another connection was open, so this request may have overtaken one. */
  mayOverlap?: true;
}

/**
 * Faults after which a client should try again.
 *
 * @example
 * mock.inject({ fault: TRANSIENT_FAULTS, rate: 0.2 });
 */
export const TRANSIENT_FAULTS = [
  'error-500',
  'error-503',
  'conflict-409',
  'reset',
  'lost-reply',
  'cut-body',
  'partial-delete',
] as const;

export const FAULTS = [
  ...TRANSIENT_FAULTS,
  'stall',
  'stall-body',
  'denied',
  'disk-full',
  'ignore-condition',
  'ignore-range',
  'corrupt-body',
  'endless-body',
] as const;

/** A way in which the mock can misbehave. docs/testing.md describes each. */
export type Fault = (typeof FAULTS)[number];

/** A rule strikes the requests that meet all of its conditions; with none, it strikes them all. */
export interface FaultRule {
  /** Of several, one is drawn each time. */
  fault: Fault | readonly Fault[];
  when?: (request: MockRequest) => boolean;
  /** Which of the requests that pass `when`, counted from 0 since the rule was injected. */
  at?: number | readonly number[];
  /** The share of requests to strike, from 0 to 1. */
  rate?: number;
  /** Fixes the draws. Default 0. */
  seed?: number;
  /** The most requests to strike. */
  times?: number;
}

/** Turns a rule into a function that is asked about each request in turn. */
export function compileRule(rule: FaultRule): (request: MockRequest) => Fault | undefined {
  const { when, at, rate = 1, seed = 0, times = Infinity } = rule;
  const faults = [rule.fault].flat();
  if (faults.length === 0 || faults.some((fault) => !FAULTS.includes(fault))) {
    throw new RangeError(`a fault is one of ${FAULTS.join(', ')}`);
  }
  if (!(rate >= 0 && rate <= 1)) throw new RangeError('a rate is a number from 0 to 1');
  let seen = 0;
  let struck = 0;
  return (request) => {
    if (struck >= times || (when && !when(request))) return undefined;
    const number = seen++;
    if (at !== undefined && ![at].flat().includes(number)) return undefined;
    const draw = createHash('sha256').update(`${seed}:${number}`).digest();
    if (draw.readUInt32BE(0) / 2 ** 32 >= rate) return undefined;
    struck++;
    return faults[draw.readUInt32BE(4) % faults.length];
  };
}
