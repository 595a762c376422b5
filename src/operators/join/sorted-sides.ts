/**
 * The two sides of a join through a sort. One is *gathered*: its rows of one key come first, and
 * are kept. Each *probing* row of that key then meets them. Only an inner join may probe with its right.
 */
import { columnsOf, conjuncts, type Typed } from '../../sql/typed.js';
import { fieldsOf, type Join, type JoinKey } from '../../sql/relation.js';
import { equality } from '../../sql/rewrite/terms.js';
import type { Row, Value } from '../../table/schema.js';
import { mapperOver, nullRow, testOver, type RowForm } from '../slots/row-form.js';
import { givesVerdicts, secondPartner } from './verdicts.js';

/** SQL's three truth values. Only a mark's test of two rows can be NULL. */
export type Truth = boolean | null;

export interface Side {
  form: RowForm;
  /** From the values of its fields. A mark's own key, if it has one, is last. */
  keys: (values: Row) => Row;
}

/** A joined row is the probing row, the gathered row, whether each is there, and the mark. */
const FLAGS = ['boolean', 'boolean', 'boolean'] as const;

export class SortedSides {
  readonly probing: Side;
  readonly gathered: Side;
  readonly gathersLeft: boolean;
  /** `x IN (subquery)` as a value, with no further condition. Then `x` can be sorted by, like a key. */
  readonly hasMarkKey: boolean;
  /** One gathered row of a key says all that the others could. */
  readonly needsOneRow: boolean;
  readonly output: RowForm;
  readonly #passes: (pair: Row) => boolean;
  readonly #test: ((pair: Row) => Row) | undefined;

  constructor(
    readonly join: Join,
    left: RowForm,
    right: RowForm,
  ) {
    const { type, condition, held } = join;
    const test = join.mark?.test;
    const isKey = test !== undefined && !('kind' in test);
    this.hasMarkKey = isKey && !test.nullsMatch && conjuncts(condition).length === 0;
    const keys = this.hasMarkKey ? [...join.keys, test as JoinKey] : join.keys;
    const sideOf = (form: RowForm, which: 'left' | 'right'): Side => ({
      form,
      keys: mapperOver(
        form.fields,
        keys.map((key) => key[which]),
      ),
    });
    this.gathersLeft = type === 'inner' && held === 'left';
    const sides = [sideOf(left, 'left'), sideOf(right, 'right')];
    [this.probing, this.gathered] = this.gathersLeft ? sides.reverse() : sides;

    const pair = [...this.probing.form.fields, ...this.gathered.form.fields];
    const tests: Typed[] = test ? [isKey ? equality(test) : test] : [];
    this.#passes = testOver(pair, condition);
    this.#test = test && mapperOver(pair, tests);
    const read = new Set(columnsOf([condition, ...tests]));
    this.needsOneRow = !this.givesPairs && right.fields.every(({ id }) => !read.has(id));
    this.output = this.#outputForm();
  }

  get givesPairs(): boolean {
    return !givesVerdicts(this.join);
  }

  /** Whether a key can equal another. A mark's own key is left out. */
  canMatch(key: Row): boolean {
    return this.join.keys.every(({ nullsMatch }, at) => nullsMatch || key[at] !== null);
  }

  /** Both are the values of their side's fields. */
  verdict(probing: Row, gathered: Row): Truth {
    const pair = probing.concat(gathered);
    return this.#passes(pair) && (this.#test ? (this.#test(pair)[0] as Truth) : true);
  }

  /** From stored rows. */
  joined(probing: Row | undefined, gathered: Row | undefined, mark: Value = null): Row {
    return (probing ?? nullRow(this.probing.form.types.length)).concat(
      gathered ?? nullRow(this.gathered.form.types.length),
      [probing !== undefined, gathered !== undefined, mark],
    );
  }

  probingIn(joined: Row): Row {
    return joined.slice(0, this.probing.form.types.length);
  }

  gatheredIn(joined: Row): Row {
    return joined.slice(this.probing.form.types.length, -FLAGS.length);
  }

  /** What a probing row gives beside its pairs, if `best` is the OR of all its verdicts. */
  alone(probing: Row, best: Truth): Row | undefined {
    const { type } = this.join;
    const isKept = type === 'mark' || (type === 'semi' ? best : type !== 'inner' && !best);
    return isKept ? this.joined(probing, undefined, best) : undefined;
  }

  /** Throws if a row's second partner is an error. */
  checkFurtherPartner(): void {
    if (this.join.type === 'single') throw secondPartner();
  }

  #outputForm(): RowForm {
    const [probing, gathered] = [this.probing.form, this.gathered.form];
    const values = (joined: Row): Row => {
      const [hasProbing, hasGathered, mark] = joined.slice(-FLAGS.length);
      const first = hasProbing
        ? probing.values(this.probingIn(joined))
        : nullRow(probing.fields.length);
      if (!this.givesPairs) return this.join.mark ? [...first, mark] : first;
      const second = hasGathered
        ? gathered.values(this.gatheredIn(joined))
        : nullRow(gathered.fields.length);
      return this.gathersLeft ? second.concat(first) : first.concat(second);
    };
    return {
      types: [...probing.types, ...gathered.types, ...FLAGS],
      fields: fieldsOf(this.join),
      values,
    };
  }
}
