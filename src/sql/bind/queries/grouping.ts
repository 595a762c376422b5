/** GROUP BY, with its grouping sets. */
import type { Row } from '../../../table/schema.js';
import { formatCount } from '../../../units.js';
import { MAX_CELLS, MAX_GROUPING_SETS } from '../../limits.js';
import type { Expression, GroupItem, Select } from '../../parse/tree.js';
import { problem, quote } from '../../problems.js';
import { fieldsOf, type Computed, type Relation } from '../../relation.js';
import { columnsRead, hasSubquery, substituteWithin } from '../../traverse.js';
import type { Binder } from '../expressions/binder.js';
import { referenceTo, type Binding } from '../binding.js';
import { settled } from '../typing/coerce.js';
import { ExpressionMap } from '../expression-map.js';
import { spelling, type Item, type OutputList } from './output-list.js';
import { ALL_CALLS, type SelectCalls } from '../select-calls.js';
import { column, constant, substitute, type Typed } from '../../typed.js';

interface Key {
  value: Typed;
  written?: Expression;
  /** The column of a group's row. */
  output: Computed;
}

function checkSetCount(count: number, at?: number): void {
  if (count > MAX_GROUPING_SETS) {
    throw problem(`GROUP BY makes more than ${formatCount(MAX_GROUPING_SETS)} grouping sets`, at);
  }
}

function checkKeyCount(count: number): void {
  if (count > MAX_CELLS) {
    throw problem(`the grouping sets have more than ${formatCount(MAX_CELLS)} keys in all`);
  }
}

function keyCount(sets: Key[][]): number {
  return sets.reduce((count, set) => count + set.length, 0);
}

/** Each set of the first list, joined with each of the second. */
function product(sets: Key[][], others: Key[][], at?: number): Key[][] {
  checkSetCount(sets.length * others.length, at);
  checkKeyCount(keyCount(sets) * others.length + keyCount(others) * sets.length);
  return sets.flatMap((set) => others.map((other) => [...set, ...other]));
}

function holdsConstant(value: Typed): boolean {
  return value.kind === 'constant' || value.kind === 'in' || value.args.some(holdsConstant);
}

export class Grouping {
  /** Keys that differ only in their constants stay apart, so that the tree does not show if they are equal. */
  readonly #keys: Key[] = [];
  /** The first of the keys that are the same expression. */
  readonly #byValue = new ExpressionMap<Key>();
  /** The keys that are outputs, by the outputs' very values. */
  readonly #byOutput = new Map<Typed, Key>();
  readonly #sets: Key[][];
  readonly #binding: Binding;

  constructor(
    private readonly select: Select,
    private readonly outputs: OutputList,
    private readonly binder: Binder,
    private readonly calls: SelectCalls,
  ) {
    this.#binding = binder.scope.around.binding;
    const lists = (select.groupBy ?? []).map((item) => this.#setsOf(item));
    const common = lists.filter((sets) => sets.length === 1).flat(2);
    this.#sets = lists
      .filter((sets) => sets.length > 1)
      .reduce((sets, others) => product(sets, others), [common]);
  }

  #setsOf(item: GroupItem): Key[][] {
    if (item.kind === 'keys') return [item.keys.map((key) => this.#bindKey(key))];
    const parts = item.items.map((part) => this.#setsOf(part));
    if (item.kind === 'cube') {
      return parts.reduce<Key[][]>((sets, [part]) => product(sets, [part, []], item.at), [[]]);
    }
    checkSetCount(
      parts.reduce((count, sets) => count + sets.length, 0),
      item.at,
    );
    if (item.kind === 'sets') return parts.flat();
    checkKeyCount((parts.length * keyCount(parts.flat())) / 2);
    return [...parts.map((_, dropped) => parts.slice(0, parts.length - dropped).flat(2)), []];
  }

  #bindKey(written: Expression): Key {
    const item = this.outputs.referredTo(written, 'GROUP BY');
    const value = item?.value ?? settled(this.binder.within('GROUP BY', written));
    this.calls.refuse([value], ALL_CALLS, 'GROUP BY', written.at);
    const known =
      this.#byOutput.get(value) ?? (holdsConstant(value) ? undefined : this.#byValue.get(value));
    const key = known ?? {
      value,
      written: item?.written ?? written,
      output: this.#binding.compute(value),
    };
    if (!known) this.#keys.push(key);
    if (item) this.#byOutput.set(value, key);
    this.#byValue.add(value, key);
    return key;
  }

  /** `over` for an output. No two bound subqueries are alike, so one matches a key by its spelling. */
  overItem({ value, written }: Item): Typed {
    const isDoubtful = written && hasSubquery(value) && !this.#byOutput.has(value);
    const key =
      isDoubtful &&
      this.#keys.find(
        (candidate) =>
          candidate.written &&
          hasSubquery(candidate.value) &&
          spelling(candidate.written) === spelling(written),
      );
    return key && this.#readsUngrouped(value) ? referenceTo(key.output) : this.over(value);
  }

  #readsUngrouped(value: Typed): boolean {
    const isKey = (id: number): boolean =>
      this.#keys.some((key) => key.value.kind === 'column' && key.value.index === id);
    return [...columnsRead([value])].some((id) => this.binder.scope.provides(id) && !isKey(id));
  }

  /** The expression, reading a group's row in place of an input row. */
  over(value: Typed): Typed {
    const own = this.#byOutput.get(value);
    if (own) return referenceTo(own.output);
    const replace = (part: Typed, isInSubquery: boolean): Typed | undefined => {
      if (part.kind === 'constant') return part;
      const key = this.#byValue.get(part);
      // The columns that a subquery reads shape its join, which must not show that two constants are
      // equal. So a key with a constant is matched there only where the query would otherwise be refused.
      const staysApart = key && isInSubquery && holdsConstant(part) && !this.#readsUngrouped(part);
      if (key && !staysApart) return referenceTo(key.output);
      if (part.kind === 'column' && this.binder.scope.provides(part.index)) {
        if (this.#isDetermined(part.index)) return referenceTo(this.#addToEverySet(part).output);
        const name = quote(this.#binding.names.get(part.index) ?? '');
        throw problem(`the column ${name} must be in GROUP BY or inside an aggregate`, part.at);
      }
      if (part.kind !== 'subquery') return undefined;
      const relation = substituteWithin(part.relation, (inner) => replace(inner, true));
      const args = part.args.map((arg) => substitute(arg, (inner) => replace(inner, isInSubquery)));
      return { ...part, relation, args };
    };
    return substitute(value, (part) => replace(part, false));
  }

  /** Whether every set has the primary key of this column's table, so that a group has one value of it. */
  #isDetermined(id: number): boolean {
    const primaryKey = this.#binding.primaryKeys.get(id);
    const has = (set: Key[], part: number): boolean =>
      set.some(({ value }) => value.kind === 'column' && value.index === part);
    return (
      primaryKey !== undefined &&
      this.#sets.every((set) => primaryKey.every((part) => has(set, part)))
    );
  }

  #addToEverySet(value: Typed): Key {
    const key = this.#byValue.add(value, { value, output: this.#binding.compute(value) });
    this.#keys.push(key);
    for (const set of this.#sets) set.push(key);
    return key;
  }

  /** The groups of these rows. Call it last, since `over` may add keys. */
  relation(input: Relation): Relation {
    if (this.#sets.length > 1 || this.calls.groupings.length > 0) return this.#expanded(input);
    const keys = this.#keys.map(({ output }) => output);
    const certainGroups = keys.length === 0 ? [[]] : [];
    return { kind: 'aggregate', input, keys, aggregates: this.calls.aggregates, certainGroups };
  }

  /**
   * Each row goes once into each set, with NULL for the keys that the set lacks. The set's number,
   * and what each GROUPING gives there, are keys too.
   */
  #expanded(rows: Relation): Relation {
    const binding = this.#binding;
    const { aggregates, groupings } = this.calls;
    checkKeyCount(this.#sets.length * (this.#keys.length + groupings.length));
    const first = (key: Key): Key => this.#byValue.get(key.value) ?? key;
    const sets = this.#sets.map((set) => new Set(set.map(first)));
    const tested = groupings.map(({ args, at }) =>
      args.map((arg) => {
        const key = this.#byValue.get(arg);
        if (!key) throw problem('the arguments of GROUPING must be in GROUP BY', at);
        return key;
      }),
    );
    const labels = sets.map((set, number) => [
      number,
      ...tested.map((keys) => keys.reduce((bits, key) => 2 * bits + Number(!set.has(key)), 0)),
    ]);

    const computed = this.#keys.map(({ value }) => binding.compute(value));
    const kept = fieldsOf(rows).map(({ id, type }) => ({ id, type, value: column(type, id) }));
    const variants = sets.map((set, number) => [
      ...this.#keys.map((key, index) =>
        set.has(first(key)) ? referenceTo(computed[index]) : constant(key.value.type, null),
      ),
      ...labels[number].map((label) => constant('integer', label)),
    ]);
    const fields = variants[0].map(({ type }) => binding.field(type));
    const setNumber = binding.field('integer').id;
    const ids = [
      ...this.#keys.map(({ output }) => output.id),
      setNumber,
      ...groupings.map(({ id }) => id),
    ];
    const groups: Relation = {
      kind: 'aggregate',
      input: {
        kind: 'expand',
        input: { kind: 'project', input: rows, outputs: [...kept, ...computed] },
        fields,
        variants,
      },
      keys: fields.map(({ id, type }, index) => ({
        id: ids[index],
        type,
        value: column(variants[0][index].type, id),
      })),
      aggregates,
      certainGroups: sets.flatMap((set, number): Row[] =>
        set.size === 0 ? [[...this.#keys.map(() => null), ...labels[number]]] : [],
      ),
    };
    if (!this.select.distinctSets) return groups;

    // Which sets repeat can depend on constants, so they are made and then filtered out.
    const numbers = new Map(
      sets.map((set, number) => [this.#keys.map((key) => Number(set.has(key))).join(''), number]),
    );
    const values = new Map([...numbers.values()].map((number) => [number, number]));
    return {
      kind: 'filter',
      input: groups,
      condition: { kind: 'in', type: 'boolean', values, args: [column('integer', setNumber)] },
    };
  }
}
