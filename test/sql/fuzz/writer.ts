/** The parts of a random statement over one or two tables. */
import { Expressions, KINDS } from './expressions.js';
import { SCHEMAS, type Kind, type Random } from './tables.js';

export type Leaf = [sql: string, kind: Kind];

export const leavesOf = (table: string, prefix = '') =>
  Object.entries(SCHEMAS[table]).map(([name, kind]): Leaf => [prefix + name, kind]);

/** The other table, and a condition. */
const JOINS = [
  ['u', 'ON a.i = c.id'],
  ['u', 'ON c.k = a.id'],
  ['u', 'ON a.id = c.id + 1'],
  ['u', 'ON a.x = c.id'],
  ['u', 'ON a.id = c.id AND a.b = c.ok'],
  ['u', 'ON a.i = c.k'],
  ['u', 'ON a.s = c.label'],
  ['u', 'ON a.big = c.huge'],
  ['u', 'ON a.ts = c.day'],
  ['u', 'ON a.price = c.cost'],
  ['u', 'ON a.rate = c.id'],
  ['u', 'ON a.span = c.wait'],
  ['u', 'ON a.tm = c.opens'],
  ['t', 'ON a.n = c.n'],
  ['u', 'USING (id)'],
  ['t', 'ON a.j = c.id'],
  ['t', 'ON a.y = c.y'],
  ['t', 'USING (b, id)'],
];

export const hasForms = (kind: Kind) => /money|vast|interval/.test(kind);

/** In one form, where a group may show any of several that are equal: 0 or -0, 1.5 or 1.50. */
export function inOneForm([sql, kind]: Leaf): Leaf {
  if (hasForms(kind))
    return [`${kind === 'interval' ? 'justify_interval' : 'trim_scale'}(${sql})`, kind];
  return [/tame|wild/.test(kind) ? `(${sql} + 0)` : sql, kind];
}

export class Writer {
  readonly e: Expressions;

  constructor(readonly random: Random) {
    this.e = new Expressions(random);
    this.e.leaves = leavesOf('t');
  }

  chance(probability: number) {
    return this.random.float() < probability;
  }

  some<T>(least: number, most: number, make: (index: number) => T): T[] {
    return Array.from({ length: least + this.random.below(most - least + 1) }, (_, i) => make(i));
  }

  any(depth?: number): Leaf {
    const kind = this.random.pick(KINDS);
    return [this.e.of(kind, depth), kind];
  }

  where() {
    const condition = () => this.e.of('boolean', 1 + this.random.below(3));
    if (this.chance(0.4)) return '';
    // One random condition alone often selects nothing.
    return ` WHERE ${this.some(1, 3, condition).join(' OR ')}`;
  }

  from() {
    if (!this.chance(0.3)) return ` FROM t${this.where()}`;
    const [other, condition] = this.random.pick(JOINS);
    this.e.leaves = [...leavesOf('t', 'a.'), ...leavesOf(other, 'c.')];
    const kind = this.random.pick(['', 'INNER', 'LEFT', 'LEFT OUTER', 'RIGHT', ',']);
    if (condition.startsWith('USING')) this.e.leaves.push(['id', 'small']);
    else if (kind === ',') {
      return ` FROM t a, ${other} c WHERE ${condition.slice(3)} AND ${this.e.of('boolean')}`;
    }
    const more =
      condition.startsWith('ON') && this.chance(0.4) ? ` AND ${this.e.of('boolean')}` : '';
    return ` FROM t a ${kind.replace(',', '')} JOIN ${other} AS c ${condition}${more}${this.where()}`;
  }

  window() {
    const count = String(this.random.below(12));
    const limit = () => ` LIMIT ${this.chance(0.2) ? this.e.parameter(count) : count}`;
    return (
      (this.chance(0.5) ? limit() : '') +
      (this.chance(0.2) ? ` OFFSET ${this.random.below(6)}` : '')
    );
  }

  /** Ends with every output, so that the order is total. */
  orderBy(first: string[], outputs: number) {
    const keys = [...first, ...Array.from({ length: outputs }, (_, index) => String(index + 1))];
    const { pick } = this.random;
    const direction = () =>
      pick(['', ' ASC', ' DESC']) + pick(['', '', ' NULLS FIRST', ' NULLS LAST']);
    return ` ORDER BY ${keys.map((key) => key + direction()).join(', ')}${this.window()}`;
  }

  /** An expression that is not a bare literal, which ORDER BY and GROUP BY take for a position. */
  key(): Leaf {
    const [sql, kind] = this.any(this.random.below(3));
    // The parser also merges a key that is an AND or OR into the one around it.
    const bare = /^[-( ]+[\w.]+\)+$/.test(sql) || (kind === 'boolean' && / (AND|OR) /.test(sql));
    return [bare ? `coalesce(${sql})` : sql, kind];
  }

  aggregate(): Leaf {
    const { pick } = this.random;
    const tail = () => (this.chance(0.25) ? ` FILTER (WHERE ${this.e.of('boolean', 1)})` : '');
    const call = (name: string, kind: Kind) =>
      `${name}(${this.chance(0.3) ? 'DISTINCT ' : ''}${this.e.of(kind, this.random.below(2))})${tail()}`;
    const ordinal = pick([
      'small',
      'big',
      'text',
      'date',
      'timestamp',
      'time',
      'wild',
      'money',
      'vast',
      'interval',
    ] as const);
    const addable = pick(['money', 'money', 'interval'] as const);
    return pick<() => Leaf>([
      () => [`count(*)${tail()}`, 'small'],
      () => [call('count', pick(KINDS)), 'small'],
      () => [`(${call('sum', 'small')})::bigint`, 'small'],
      () => [`(${call('sum', 'tame')} + 0)`, 'tame'],
      () => inOneForm([call(pick(['min', 'max']), ordinal), ordinal]),
      () => inOneForm([call('sum', addable), addable]),
      () => [`sum(${this.e.of(addable, this.random.below(3))})${tail()}`, addable],
      () => [call(pick(['bool_and', 'bool_or']), 'boolean'), 'boolean'],
      () => this.orderedAggregate(tail()),
    ])();
  }

  orderedAggregate(tail: string): Leaf {
    const { pick } = this.random;
    const kind = pick(['small', 'text', 'date', 'money'] as const);
    const [text, tame] = [this.e.of('text', 0), () => this.e.of('tame', 0)];
    const order = (value: string) => `ORDER BY ${value}${pick(['', ' DESC'])}`;
    const within = (value: string) => `WITHIN GROUP (${order(value)})${tail}`;
    const fraction = pick(['0', '0.25', '0.5', '0.75', '1']);
    return pick<() => Leaf>([
      () => [
        `left(string_agg(${pick(['', 'DISTINCT '])}${text}, '; ' ${order(text)})${tail}, 200)`,
        'text',
      ],
      () => [`(percentile_cont(${fraction}) ${within(tame())} + 0)`, 'tame'],
      () => inOneForm([`percentile_disc(${fraction}) ${within(this.e.of(kind, 1))}`, kind]),
      () => inOneForm([`mode() ${within(this.e.of(kind, 1))}`, kind]),
      () => [`round((corr(${tame()}, ${tame()})${tail})::numeric, 5)`, 'money'],
    ])();
  }
}
