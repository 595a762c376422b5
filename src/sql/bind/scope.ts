/** The tables, WITH queries and columns that the names in one query can mean. */
import { NameIndex, named, unknownName } from '../names.js';
import type { Query, SetOperation } from '../parse/tree.js';
import { problem, quote } from '../problems.js';
import type { Binding } from './binding.js';
import type { BoundQuery, Named } from './bound-query.js';
import type { SelectCalls } from './select-calls.js';
import { columnsOf } from '../typed.js';

/** What a FROM item lets a query name. */
export interface Namespace {
  tables: { name: string; columns: Named[]; at?: number }[];
  /** What `*` and unqualified names see. */
  visible: Named[];
}

/** What a query sees besides its own FROM clause. */
export interface Surroundings {
  binding: Binding;
  /** Binds a query that stands inside another. WITH RECURSIVE brings its own way to bind a UNION. */
  bindNested: (query: Query, around: Surroundings, bindSet?: SetBinder) => BoundQuery;
  outer?: NameScope;
  withQueries?: WithQueries;
}

export type SetBinder = (operation: SetOperation, around: Surroundings) => BoundQuery;

/** A WITH query. It is bound anew for each mention, and `at` is the mention's position. */
export interface NamedQuery {
  name: string;
  bind(at?: number): BoundQuery;
}

/** The queries of one WITH clause, or those of them that one of its queries may name. */
export class WithQueries {
  constructor(
    readonly queries: readonly NamedQuery[],
    readonly outer: WithQueries | undefined,
  ) {}

  /** The nearest of this name. One that differs in case gives way to a table of exactly this name. */
  find(name: string, isTable: boolean): NamedQuery | undefined {
    const found = named(name, this.#all(), (query) => query.name).at(0);
    return isTable && found?.name !== name ? undefined : found;
  }

  names(): string[] {
    return this.#all().map(({ name }) => name);
  }

  #all(): NamedQuery[] {
    return [...this.queries, ...(this.outer ? this.outer.#all() : [])];
  }
}

export const NO_NAMES: Namespace = { tables: [], visible: [] };

export class NameScope {
  /** The clause being bound, unless it is the select list or ORDER BY, where any call may stand. */
  clause: string | undefined;
  /** Where a SELECT collects its aggregates and windows. Other scopes take none. */
  calls: SelectCalls | undefined;
  readonly #indexes = new Map<Named[], NameIndex<Named>>();
  #ids: Set<number> | undefined;

  constructor(
    readonly around: Surroundings,
    readonly namespace: Namespace = NO_NAMES,
    clause?: string,
  ) {
    this.clause = clause;
  }

  /** What a subquery here sees. */
  get inside(): Surroundings {
    return { ...this.around, outer: this };
  }

  bindSubquery(query: Query): BoundQuery {
    return this.around.bindNested(query, this.inside);
  }

  /** This scope and those that enclose it, from the inside out. */
  *chain(): Generator<NameScope> {
    yield this;
    if (this.around.outer) yield* this.around.outer.chain();
  }

  /** Whether the column with this id comes from this scope's own FROM clause. */
  provides(id: number): boolean {
    const { tables, visible } = this.namespace;
    this.#ids ??= new Set(
      columnsOf(
        [...visible, ...tables.flatMap(({ columns }) => columns)].map(({ value }) => value),
      ),
    );
    return this.#ids.has(id);
  }

  /** The columns of the nearest table with this name. */
  columnsOf(table: string, at?: number): Named[] {
    const found = this.#nearest('table', table, at, ({ namespace }) =>
      named(table, namespace.tables, ({ name }) => name),
    );
    if (found.length === 1) return found[0].columns;
    if (found.length > 1) {
      const choices = found
        .slice(0, 4)
        .map(({ name }) => quote(name))
        .join(' or ');
      throw problem(
        `the table name ${quote(table)} could mean ${choices}`,
        at,
        'spell it exactly, in double quotes',
      );
    }
    const names = [...this.chain()].flatMap(({ namespace }) =>
      namespace.tables.map(({ name }) => name),
    );
    throw unknownName('table', table, names, at);
  }

  /** This scope's own visible columns of this name. */
  find(name: string, among = this.namespace.visible): Named[] {
    let index = this.#indexes.get(among);
    if (!index) this.#indexes.set(among, (index = new NameIndex(among)));
    return index.find(name);
  }

  resolve(name: string, table?: string, at?: number, mayBeText = false): Named {
    const columns = table === undefined ? undefined : this.columnsOf(table, at);
    const found = columns
      ? this.find(name, columns)
      : this.#nearest('column', name, at, (scope) => scope.find(name));
    if (found.length === 1) return found[0];
    if (found.length === 0) {
      const known = columns ?? [...this.chain()].flatMap(({ namespace }) => namespace.visible);
      throw unknownName(
        'column',
        name,
        known.map((column) => column.name),
        at,
        mayBeText,
      );
    }
    const choices = found.slice(0, 4).map((choice) => this.#describe(choice));
    throw problem(`the column name ${quote(name)} could mean ${choices.join(' or ')}`, at);
  }

  /**
   * The matches in the innermost scope that has any. If they match only in another case and an outer
   * scope has the exact name, PostgreSQL would take the outer one and a reader the inner one.
   */
  #nearest<T extends { name: string }>(
    kind: string,
    name: string,
    at: number | undefined,
    matches: (scope: NameScope) => T[],
  ): T[] {
    let nearest: T[] = [];
    for (const scope of this.chain()) {
      const found = matches(scope);
      if (found[0]?.name === name) {
        if (nearest.length === 0) return found;
        const message = `the ${kind} name ${quote(name)} could mean ${quote(nearest[0].name)} or an outer query's ${quote(name)}`;
        throw problem(
          message,
          at,
          kind === 'table' ? 'give one of them another alias' : "put its table's name before it",
        );
      }
      if (nearest.length === 0) nearest = found;
    }
    return nearest;
  }

  #describe(choice: Named): string {
    const tables = [...this.chain()].flatMap(({ namespace }) => namespace.tables);
    const table = tables.find(({ columns }) => columns.includes(choice));
    return (table && tables.length > 1 ? `${quote(table.name)}.` : '') + quote(choice.name);
  }
}
