/** What all parts of one statement share while it is bound: its inputs, column ids and limits. */
import { MAX_COLUMNS } from '../../table/schema.js';
import { formatCount } from '../../units.js';
import { storedType, type SqlType } from '../builtins/builtin.js';
import type { CatalogTable } from '../compiled.js';
import {
  MAX_CELLS,
  MAX_JOINS,
  MAX_SQL_NESTING,
  MAX_RELATIONS,
  MAX_TERMS,
  MAX_WINDOWS,
} from '../limits.js';
import { tooDeep } from '../parse/nesting.js';
import type { Query } from '../parse/tree.js';
import { problem } from '../problems.js';
import type { Computed, Field } from '../relation.js';
import { commonWidth } from './typing/padding.js';
import { isApproximate, type Typed } from '../typed.js';

export interface QueryContext {
  catalog: readonly CatalogTable[];
  /** From `bindParameters`. */
  parameters: readonly Typed[];
  /** What `now()` gives. */
  now: Date;
  /** Takes every literal for NULL, to find the tree of a query whose constants have an error. */
  erasesLiterals?: boolean;
}

/** One written level of an expression, such as NOT BETWEEN, can be three here. */
const LEVEL_DEPTH = { expression: 1, query: 3 };
const MAX_DEPTH = 3 * MAX_SQL_NESTING + LEVEL_DEPTH.query;
const MAX_STEPS = { joins: MAX_JOINS, windows: MAX_WINDOWS };
/** A write lists its target's columns, old and new, on top of what the user wrote. */
const WRITE_TERMS = 4 * MAX_COLUMNS;

export class Binding {
  /** The literals and parameters met so far. A part that adds to this holds a secret. */
  constants = 0;
  /** The names of columns by id, for errors. */
  readonly names = new Map<number, string>();
  /** The name of each scalar subquery's column. */
  readonly subqueryNames = new Map<Query, string>();
  /** The ids of the columns that hold a table's values unchanged. */
  readonly stored = new Set<number>();
  /** For each column of a table with a primary key, the ids of the key's columns. */
  readonly primaryKeys = new Map<number, number[]>();
  /** The column that tells which stored row of a write's target this is. */
  position: Field | undefined;
  #nextId = 0;
  /** BETWEEN, the short CASE and WITH repeat their parts, so these can outgrow the statement. */
  #terms = 0;
  #relations = 0;
  #cells = 0;
  readonly #steps = { joins: 0, windows: 0 };
  #depth = 0;

  constructor(
    readonly context: QueryContext,
    readonly isWrite = false,
  ) {}

  field(type: SqlType): Field {
    this.#countCell();
    return { id: this.#nextId++, type: storedType(type) };
  }

  /** A new column that holds this value. */
  compute<Value extends Typed>(value: Value): Computed<Value> {
    const { id, type } = this.field(value.type);
    if (value.kind === 'column' && this.stored.has(value.index)) this.stored.add(id);
    return { id, type, value };
  }

  countTerm(at?: number): void {
    this.#terms++;
    if (this.#terms > MAX_TERMS + (this.isWrite ? WRITE_TERMS : 0)) {
      throw problem(`the statement has more than ${formatCount(MAX_TERMS)} terms`, at);
    }
  }

  countRelation(at?: number): void {
    this.#relations++;
    if (this.#relations <= MAX_RELATIONS) return;
    const message = `the statement has more than ${formatCount(MAX_RELATIONS)} tables and queries`;
    throw problem(message, at, 'a WITH query counts each time that it is named');
  }

  countStep(kind: keyof typeof MAX_STEPS, at?: number): void {
    this.#steps[kind]++;
    if (this.#steps[kind] > MAX_STEPS[kind])
      throw problem(`the statement has more than ${MAX_STEPS[kind]} ${kind}`, at);
  }

  /** Binds an item of a long list, whose terms count as cells and not towards the statement's. */
  listed<T>(bind: () => T): T {
    const terms = this.#terms;
    const bound = bind();
    this.#countCell(this.#terms - terms);
    this.#terms = terms;
    return bound;
  }

  /** Binds one level further in. Through WITH queries, levels add up that the text does not show. */
  nested<T>(kind: keyof typeof LEVEL_DEPTH, bind: () => T): T {
    this.#depth += LEVEL_DEPTH[kind];
    if (this.#depth > MAX_DEPTH) throw tooDeep();
    const bound = bind();
    this.#depth -= LEVEL_DEPTH[kind];
    return bound;
  }

  #countCell(count = 1): void {
    this.#cells += count;
    if (this.#cells <= MAX_CELLS) return;
    throw problem(
      `the statement has more than ${formatCount(MAX_CELLS)} columns and listed values`,
    );
  }
}

/** Reads a column that holds any of these values, with all that is known of them. */
export function columnHolding(type: SqlType, id: number, values: readonly Typed[]): Typed {
  return {
    kind: 'column',
    type,
    index: id,
    args: [],
    isApproximate: type === 'decimal' && values.some(isApproximate),
    width: type === 'text' ? commonWidth(values) : undefined,
  };
}

export function referenceTo({ id, value }: Computed): Typed {
  return columnHolding(value.type, id, [value]);
}
