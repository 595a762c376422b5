/** The fragments of JavaScript that stand for a value, and what the writers of special cases may ask for. */
import type { Typed } from '../typed.js';

/** A value that can be read any number of times, once `setup` has run. */
export interface OperandCode {
  setup?: string;
  /** Undefined if it is never NULL. */
  isNull?: string;
  /** Meaningless if it is NULL. */
  value: string;
  /** For text that lies in a chunk: the arguments `bytes, start, end`. */
  span?: string;
  /** One of its bytes. Past its end this gives an arbitrary value. */
  byteAt?: (index: number) => string;
  /** For a decimal or an integer that lies in a chunk. */
  scaled?: Scaled;
}

/** Code for the value `units / 10^scale`. */
export interface Scaled {
  /** It is NULL if any of these is true. */
  nullTests: string[];
  /** Its places differ from row to row only if one of these is true of the chunk. */
  mixedTests: string[];
  /** A safe integer, or NaN. */
  units: string;
  /** The same for all of a chunk's rows. */
  scale: string;
  /** The places that this row's value prints with. */
  places: string;
  /** Whether `units` too is the same for all rows. */
  isConstant?: boolean;
}

/** The part of a `CodeWriter` that gives fragments. */
export interface FragmentWriter {
  input(value: unknown): string;
  perChunk(code: string): string;
  value(expression: Typed): string;
  operand(expression: Typed): OperandCode;
}

export function jsOperator(comparison: string): string {
  return comparison === '=' ? '===' : comparison === '<>' ? '!==' : comparison;
}
