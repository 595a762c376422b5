/** Random statements that nest joins, subqueries, WITH, windows, grouping sets and set operations. */
import { KINDS } from './expressions.js';
import type { Kind } from './tables.js';
import { windowCalls } from './windows.js';
import { inOneForm, leavesOf, type Leaf, type Writer } from './writer.js';

/** Its columns are `c0`, `c1` and so on, each in one form. `rows` is a rough ceiling. */
interface Query {
  sql: string;
  kinds: Kind[];
  rows: number;
}

/** One or more items of a FROM. */
interface Source {
  sql: string;
  leaves: Leaf[];
  rows: number;
}

const TABLE_ROWS = 40;
/** Above this, a join gets a key that is unique on one side, or is left out. */
const MOST_PAIRS = 2000;
const OUTPUT_KINDS: Kind[] = [...KINDS, 'small', 'small', 'small', 'small', 'text', 'money'];

const namesOf = (kinds: Kind[]) => kinds.map((_, index) => `c${index}`);
const listOf = (outputs: Leaf[]) => outputs.map(([sql], index) => `${sql} AS c${index}`).join(', ');

export class Nester {
  #aliases = 0;
  /** Each subquery or joined table takes one, so that a statement stays small. */
  #allowance = 7;
  #named: (Query & { name: string })[] = [];

  constructor(private readonly w: Writer) {}

  statement(): { sql: string; ordered: boolean } {
    const { w } = this;
    const { sql, kinds } = this.query(1 + w.random.below(3), []);
    if (w.chance(0.6)) return { sql, ordered: false };
    return { sql: `SELECT * FROM (${sql}) q${w.orderBy([], kinds.length)}`, ordered: true };
  }

  /** From here on, expressions may hold subqueries, which may read `visible`. */
  allowSubqueries(depth: number, visible = this.w.e.leaves): void {
    const { w } = this;
    w.e.subquery = (kind) => {
      if (depth <= 0 || this.#allowance <= 0 || !w.chance(kind === 'boolean' ? 0.2 : 0.04)) return;
      const outer = w.chance(0.75) ? visible.filter((leaf) => w.e.leaves.includes(leaf)) : [];
      return this.#subquery(kind, depth - 1, outer);
    };
  }

  /** `outer` is what it may read of the queries around it. */
  query(depth: number, outer: Leaf[], kinds?: Kind[]): Query {
    const { w } = this;
    const compound = depth > 0 && this.#allowance > 0;
    if (compound && w.chance(0.12)) return this.#setOperation(depth, outer, kinds);
    if (compound && w.chance(0.12)) return this.#with(depth, outer, kinds);
    return this.#select(depth, outer, kinds);
  }

  #reading<T>(leaves: Leaf[], depth: number, make: () => T, visible = leaves): T {
    const { e } = this.w;
    const before = { leaves: e.leaves, subquery: e.subquery };
    e.leaves = leaves;
    this.allowSubqueries(depth, visible);
    const made = make();
    Object.assign(e, before);
    return made;
  }

  #kinds(): Kind[] {
    return this.w.some(1, 3, (i) =>
      i === 0 && this.w.chance(0.7) ? 'small' : this.w.random.pick(OUTPUT_KINDS),
    );
  }

  #outputs(kinds: Kind[]): Leaf[] {
    const { e, random } = this.w;
    return kinds.map((kind) => inOneForm([e.of(kind, random.pick([0, 0, 0, 1, 2])), kind]));
  }

  #subquery(kind: Kind, depth: number, outer: Leaf[]): string {
    const { w } = this;
    const { pick } = w.random;
    this.#allowance--;
    if (kind === 'boolean' && w.chance(0.85)) {
      const kinds = w.some(1, w.chance(0.15) ? 2 : 1, () => pick(OUTPUT_KINDS));
      const { sql } = this.query(depth, outer, kinds);
      if (w.chance(0.4)) return `(${pick(['', 'NOT '])}EXISTS (${sql}))`;
      const quantified = `${pick(['=', '<>', '<', '>='])} ${pick(['ANY', 'ALL'])}`;
      const test = kinds.length > 1 || w.chance(0.6) ? pick(['IN', 'NOT IN']) : quantified;
      return `((${kinds.map((each) => w.e.of(each, 0)).join(', ')}) ${test} (${sql}))`;
    }
    if (w.chance(0.25)) {
      const alias = `r${this.#aliases++}`;
      const table = pick(['t', 'u']);
      const key = this.#reading(outer, 0, () => w.e.of('small', 0));
      const [[value]] = this.#reading(leavesOf(table, `${alias}.`), 0, () => this.#outputs([kind]));
      return `(SELECT ${value} FROM ${table} ${alias} WHERE ${alias}.id = ${key})`;
    }
    if (w.chance(0.7)) return `(${this.#grouped(this.#from(depth, outer), 0, [kind], []).sql})`;
    return `(SELECT * FROM (${this.query(depth, outer, [kind]).sql}) q ORDER BY 1 ${pick(['', 'DESC '])}LIMIT 1)`;
  }

  #source(depth: number, outer: Leaf[]): Source {
    const { w } = this;
    const { pick, below } = w.random;
    const alias = `r${this.#aliases++}`;
    const as = (sql: string, { kinds, rows }: Omit<Query, 'sql'>): Source => ({
      sql: `${sql} ${alias}(${namesOf(kinds).join(', ')})`,
      leaves: kinds.map((kind, index) => [`${alias}.c${index}`, kind]),
      rows,
    });
    if (this.#named.length > 0 && w.chance(0.6)) {
      const named = pick(this.#named);
      return as(named.name, named);
    }
    if (depth > 0 && this.#allowance > 0 && w.chance(0.35)) {
      this.#allowance--;
      const query = this.query(depth - 1, w.chance(0.3) ? outer : []);
      return as(`(${query.sql})`, query);
    }
    if (w.chance(0.06)) {
      const kinds = this.#kinds();
      const row = () =>
        `(${this.#outputs(kinds)
          .map(([sql]) => sql)
          .join(', ')})`;
      const rows = this.#reading([], 0, () => w.some(1, 4, row));
      return as(`(VALUES ${rows.join(', ')})`, { kinds, rows: 4 });
    }
    if (w.chance(0.06)) {
      const series = pick([`${below(3)}, ${below(9)}`, `${below(9)}, -2, -${1 + below(3)}`]);
      return as(`generate_series(${series})`, { kinds: ['small'], rows: 8 });
    }
    const table = pick(['t', 'u']);
    const sql = `${w.chance(0.1) ? 'public.' : ''}${table} ${alias}`;
    return { sql, leaves: leavesOf(table, `${alias}.`), rows: TABLE_ROWS };
  }

  /** A comparison of one side with the other, most often of small integers. */
  #link(left: Leaf[], right: Leaf[], operator = '='): string | undefined {
    const { w } = this;
    const pairs = left.flatMap((a) => right.filter((b) => a[1] === b[1]).map((b) => [a, b]));
    const small = pairs.filter(([a]) => a[1] === 'small');
    if (pairs.length === 0) return undefined;
    const [[a, kind], [b]] = w.random.pick(small.length > 0 && w.chance(0.8) ? small : pairs);
    return `${a} ${operator} ${b}${kind === 'small' && w.chance(0.15) ? ' + 1' : ''}`;
  }

  /** A join's condition and about how many pairs pass it, or undefined if too many would. */
  #joinCondition(left: Source, right: Source, needsKey: boolean, depth: number) {
    const { w } = this;
    const pairs = left.rows * right.rows;
    const test = () =>
      this.#reading([...left.leaves, ...right.leaves], needsKey ? 0 : depth, () =>
        w.e.of('boolean', 1),
      );
    const ids = right.leaves.filter(([sql]) => sql.endsWith('.id'));
    const unique = ids.length > 0 && (pairs > MOST_PAIRS || w.chance(0.4));
    const key = this.#link(left.leaves, unique ? ids : right.leaves);
    if (pairs > MOST_PAIRS && !(unique && key)) return undefined;
    if (!key) return needsKey ? undefined : { sql: test(), rows: pairs };
    const rows = unique ? left.rows + right.rows : Math.max(left.rows + right.rows, pairs / 5);
    if (w.chance(0.5)) return { sql: key, rows };
    if (needsKey || w.chance(0.4)) return { sql: `${key} AND ${test()}`, rows };
    if (unique || w.chance(0.3))
      return { sql: `(${key} AND ${test()} OR ${test()} AND ${key})`, rows };
    const operator = w.random.pick(['<', '>=', '<>', 'IS NOT DISTINCT FROM']);
    const other = this.#link(left.leaves, right.leaves, operator);
    return { sql: w.random.pick([`${other}`, `(${key} OR ${test()})`, test()]), rows: pairs };
  }

  /** FROM and WHERE. */
  #from(depth: number, outer: Leaf[]): Source {
    const { w } = this;
    let from = this.#source(depth, outer);
    const tests: string[] = [];
    const withCommas = w.chance(0.25);
    // A correlated query is run for each outer row, so it joins less.
    while (this.#allowance > 0 && w.chance(outer.length > 0 ? 0.15 : 0.42)) {
      this.#allowance--;
      const right = this.#source(depth, outer);
      const kind = withCommas
        ? ','
        : w.random.pick(['', '', 'INNER', 'LEFT', 'LEFT', 'RIGHT', 'FULL']);
      const on = this.#joinCondition(from, right, kind === 'FULL', depth);
      if (!on) break;
      const crosses = kind === ',' || (kind === '' && w.chance(0.2));
      if (crosses) tests.push(on.sql);
      const joined = crosses
        ? `${kind || ' CROSS JOIN'} ${right.sql}`
        : ` ${kind} JOIN ${right.sql} ON ${on.sql}`;
      from = { sql: from.sql + joined, leaves: [...from.leaves, ...right.leaves], rows: on.rows };
    }
    const correlation = this.#link(
      from.leaves,
      outer,
      w.random.pick(['=', '=', '=', '=', '<', '<>']),
    );
    if (correlation && w.chance(0.85)) tests.push(correlation);
    const visible = w.chance(0.3) ? [...from.leaves, ...outer] : from.leaves;
    const where = this.#reading(visible, depth, () => w.where());
    // Conditions at every level would leave most results empty.
    if (where && w.chance(0.45)) tests.push(`(${where.slice(' WHERE '.length)})`);
    if (depth > 0 && this.#allowance > 0 && w.chance(0.2)) {
      tests.push(this.#reading(visible, 0, () => this.#subquery('boolean', depth - 1, visible)));
    }
    return {
      ...from,
      sql: ` FROM ${from.sql}${tests.length > 0 ? ` WHERE ${tests.join(' AND ')}` : ''}`,
    };
  }

  #select(depth: number, outer: Leaf[], wanted?: Kind[]): Query {
    const { w } = this;
    const from = this.#from(depth, outer);
    if (w.chance(0.25)) {
      const keys = w.some(0, 3, () => w.random.pick(from.leaves));
      return this.#grouped(from, depth, wanted, [...new Set(keys)]);
    }
    if (w.chance(0.25)) return this.#windowed(from, wanted);
    const kinds = wanted ?? this.#kinds();
    const visible = w.chance(0.3) ? [...from.leaves, ...outer] : from.leaves;
    const list = listOf(this.#reading(visible, depth, () => this.#outputs(kinds)));
    const distinct = w.random.pick(['', '', '', '', 'DISTINCT ', 'DISTINCT ON (1) ']);
    const order = distinct.includes('ON') || w.chance(0.2) ? w.orderBy([], kinds.length) : '';
    return { sql: `SELECT ${distinct}${list}${from.sql}${order}`, kinds, rows: from.rows };
  }

  /** These values as they are, or expressions of them that have the kinds wanted. */
  #fitted(values: Leaf[], wanted: Kind[] | undefined, depth: number, visible: Leaf[] = []): Leaf[] {
    return wanted ? this.#reading(values, depth, () => this.#outputs(wanted), visible) : values;
  }

  #grouped(from: Source, depth: number, wanted: Kind[] | undefined, keys: Leaf[]): Query {
    const { w } = this;
    const { pick } = w.random;
    // An aggregate that read only outer columns would belong to the outer query.
    const aggregates = this.#reading(
      from.leaves,
      w.chance(0.2) ? depth : 0,
      () => {
        const fitting = (wanted ?? []).flatMap((kind) =>
          w
            .some(8, 8, () => w.aggregate())
            .filter((leaf) => leaf[1] === kind)
            .slice(0, 1),
        );
        return [...fitting, ...w.some(fitting.length > 0 ? 0 : 1, 2, () => w.aggregate())];
      },
      [],
    ).map(([sql, kind]): Leaf =>
      kind === 'small' ? [`(${sql} % 1000)`, kind] : inOneForm([sql, kind]),
    );
    const names = keys.map(([sql]) => sql).join(', ');
    const sets = keys.length > 0 && w.chance(0.35);
    const by = sets
      ? pick([
          `ROLLUP (${names})`,
          `CUBE (${names})`,
          `GROUPING SETS ((${names}), (${keys[0][0]}), ())`,
          `${keys[0][0]}, ROLLUP (${names})`,
        ])
      : names;
    const marks: Leaf[] = sets && w.chance(0.5) ? [[`grouping(${names})`, 'small']] : [];
    const values = [...keys.map(inOneForm), ...aggregates, ...marks];
    const outputs = this.#fitted(
      values,
      wanted,
      depth,
      values.filter((leaf) => keys.some(([sql]) => sql === leaf[0])),
    );
    const test = w.chance(0.25)
      ? this.#reading(values, depth, () => w.e.of('boolean', 1), [])
      : undefined;
    // HAVING makes it a grouped query even if the outputs happen to use no aggregate.
    const having = (test ?? (by ? undefined : 'count(*) >= 0'))?.replace(/^/, ' HAVING ') ?? '';
    return {
      sql: `SELECT ${listOf(outputs)}${from.sql}${by && ` GROUP BY ${by}`}${having}`,
      kinds: outputs.map(([, kind]) => kind),
      rows: keys.length === 0 ? 1 : from.rows * (sets ? 2 : 1),
    };
  }

  #windowed(from: Source, wanted: Kind[] | undefined): Query {
    const { w } = this;
    const small = from.leaves.filter(([, kind]) => kind === 'small');
    const values = w.some(1, 3, () =>
      inOneForm(w.random.pick(small.length > 0 && w.chance(0.5) ? small : from.leaves)),
    );
    const { calls, clause } = windowCalls(w, values);
    const outputs = this.#fitted([...values, ...calls], wanted, 0);
    const kinds = outputs.map(([, kind]) => kind);
    return { sql: `SELECT ${listOf(outputs)}${from.sql}${clause}`, kinds, rows: from.rows };
  }

  #setOperation(depth: number, outer: Leaf[], kinds = this.#kinds().slice(0, 2)): Query {
    const { pick } = this.w.random;
    this.#allowance--;
    const [left, right] = [0, 1].map(() => this.query(depth - 1, outer, kinds));
    const operator = pick(['UNION', 'UNION', 'INTERSECT', 'EXCEPT']) + pick(['', ' ALL']);
    const order = this.w.chance(0.2) ? this.w.orderBy([], kinds.length) : '';
    return {
      sql: `(${left.sql}) ${operator} (${right.sql})${order}`,
      kinds,
      rows: left.rows + right.rows,
    };
  }

  #with(depth: number, outer: Leaf[], kinds?: Kind[]): Query {
    this.#allowance -= 2;
    const name = `w${this.#aliases++}`;
    const recursive = this.w.chance(0.25);
    const named = recursive ? this.#recursion(name) : this.query(depth - 1, []);
    this.#named.push({ ...named, name });
    const body = this.#select(depth - 1, outer, kinds);
    this.#named.pop();
    const head = `WITH ${recursive ? 'RECURSIVE ' : ''}${name}(${namesOf(named.kinds).join(', ')})`;
    return { ...body, sql: `${head} AS (${named.sql}) ${body.sql}` };
  }

  /** A walk along one of a table's small columns, which a depth or UNION brings to an end. */
  #recursion(name: string): Query {
    const { pick, below } = this.w.random;
    const [table, link] = pick([
      ['t', 'i'],
      ['t', 'j'],
      ['u', 'k'],
    ]);
    const seed = `SELECT id, 0::bigint FROM ${table} WHERE id < ${below(6)}`;
    const from = `FROM ${name} ${pick(['', 'LEFT '])}JOIN ${table} next ON next.id = ${name}.c0`;
    const sql = this.w.chance(0.5)
      ? `${seed} UNION ALL SELECT next.${link}, c1 + 1 ${from} WHERE c1 < ${below(5)}`
      : `${seed} UNION SELECT next.${link}, (c1 + 1) % 3 ${from}`;
    return { sql, kinds: ['small', 'small'], rows: 25 };
  }
}
