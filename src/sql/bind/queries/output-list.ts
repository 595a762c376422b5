/** Finds the outputs of a select list by position, by name or by their expressions. */
import { NameIndex } from '../../names.js';
import type { Expression } from '../../parse/tree.js';
import { problem, quote } from '../../problems.js';
import type { Binder } from '../expressions/binder.js';
import { settled } from '../typing/coerce.js';
import { ExpressionMap } from '../expression-map.js';
import type { QueryColumn } from '../bound-query.js';
import { sameExpression, substitute, type Typed } from '../../typed.js';

export interface Item extends QueryColumn {
  written?: Expression;
}

/** An expression as written, wherever it stands. Subqueries and windows are compared by this. */
export function spelling(expression: Expression): string {
  return JSON.stringify(expression, (key, value: unknown) => {
    if (key === 'at' || key === 'mayBeText') return undefined;
    return typeof value === 'bigint' ? String(value) : value;
  });
}

/** A select list, as GROUP BY, ORDER BY and DISTINCT ON refer to it. */
export class OutputList {
  readonly #byName: NameIndex<Item>;
  #byValue: ExpressionMap<Item> | undefined;
  #bySpelling: Map<string, Item> | undefined;

  constructor(
    private readonly items: Item[],
    private readonly binder: Binder,
  ) {
    this.#byName = new NameIndex(items);
  }

  /** The output that a position or a bare name means, if it means one. */
  referredTo(key: Expression, clause: string): Item | undefined {
    if (key.kind === 'literal') {
      if (key.type !== 'integer') {
        throw problem(`${clause} cannot take a constant`, key.at, 'names go in double quotes');
      }
      const item = this.items[Number(key.value) - 1] as Item | undefined;
      if (item) return item;
      throw problem(`${clause} position ${String(key.value)} is not in the select list`, key.at);
    }
    if (key.kind !== 'column' || key.table !== undefined) return undefined;
    // A bare name means an input column first in GROUP BY, and an output first elsewhere.
    const outputs = this.#byName.find(key.name);
    const rank = (found: QueryColumn[]): number =>
      found[0]?.name === key.name ? 2 : Math.min(1, found.length);
    const lead = rank(outputs) - rank(this.binder.scope.find(key.name));
    if (lead < 0 || (lead === 0 && clause === 'GROUP BY')) return undefined;
    if (outputs.slice(1).some((output) => !this.alike(output, outputs[0]))) {
      throw problem(`${clause} ${quote(key.name)} could mean more than one output`, key.at);
    }
    return outputs.at(0);
  }

  /** What a key of ORDER BY or DISTINCT ON stands for. */
  key(written: Expression, clause: string): Item {
    return (
      this.referredTo(written, clause) ?? {
        name: '',
        value: settled(this.binder.bind(written)),
        written,
      }
    );
  }

  /** The output that is the same expression as this key. */
  matching(written: Expression): Item | undefined {
    const referred = this.referredTo(written, 'ORDER BY');
    if (referred) return referred;
    if (!this.#byValue || !this.#bySpelling) {
      [this.#byValue, this.#bySpelling] = [new ExpressionMap(), new Map()];
      for (const item of this.items) {
        this.#byValue.add(this.#spelledOut(item.value), item);
        if (item.written) this.#bySpelling.set(spelling(item.written), item);
      }
    }
    const bind = (): Typed => this.#spelledOut(settled(this.binder.bind(written)));
    const value = this.binder.scope.calls?.trying(bind) ?? bind();
    return this.#byValue.get(value) ?? this.#bySpelling.get(spelling(written));
  }

  alike(a: Item, b: Item): boolean {
    if (sameExpression(this.#spelledOut(a.value), this.#spelledOut(b.value))) return true;
    return !!a.written && !!b.written && spelling(a.written) === spelling(b.written);
  }

  /** The value with each aggregate in place of its column. */
  #spelledOut(value: Typed): Typed {
    const definitions = this.binder.scope.calls?.definitions;
    return substitute(value, (part) =>
      part.kind === 'column' ? definitions?.get(part.index) : undefined,
    );
  }
}
