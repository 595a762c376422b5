/** Random statements whose results PostgreSQL fully determines, up to the order that they ask for. */
import { KINDS, RISKY } from './expressions.js';
import { Nester } from './nested.js';
import type { Kind, Random } from './tables.js';
import { hasForms, inOneForm, leavesOf, Writer } from './writer.js';

export interface Case {
  shape: string;
  sql: string;
  params: string[];
  ordered: boolean;
  /** For a LIMIT with no ORDER BY: the query that the rows may be any of. */
  superset?: string;
  /** Of values that are equal but print differently, it may show any. */
  eitherForm?: boolean;
  /** It may fail on a row. If so, both sides must. */
  risky?: boolean;
  /** The table that it changes. */
  writes?: string;
}

/** Outputs that nothing builds on, since they are long, or doubles that are right up to rounding. */
const STATISTICS = [
  'avg({small})',
  'avg(DISTINCT {tame})',
  'avg({big} / 4 + 4611686018427387904)',
  'sum({small}::bigint) / nullif(count(*), 0)',
  'round(avg({small}), 2)',
  'sum({small} * 1.1 + 300000)',
  'sum({small}::numeric) / 7',
  'stddev({small})',
  'var_pop({tame})',
  'avg({money})',
  'avg({interval})',
  'avg({time})',
  'sum({money} * (1 - {money}))',
  'sum({money} * {small} - {big})',
  'sum({money} / 3)',
  'sum(round({vast} % 1e15, 9))',
  'variance({money})',
  'stddev_pop({money})',
  'stddev({big})',
];

const SHAPES: Record<string, (w: Writer) => Partial<Case> & { sql: string }> = {
  plain(w) {
    const from = w.from();
    const outputs = w.chance(0.15) ? ['*'] : w.some(1, 4, () => w.any()[0]);
    const sql = `SELECT ${outputs.join(', ')}${from}`;
    return w.chance(0.2)
      ? { sql: `${sql} LIMIT ${w.random.below(9)} OFFSET 2`, superset: sql }
      : { sql };
  },
  ordered(w) {
    const from = w.from();
    const outputs = w
      .some(1, 3, () => w.any())
      // Its text breaks the tie between 1.5 and 1.50.
      .flatMap(([sql, kind]) => (hasForms(kind) ? [sql, `(${sql})::text`] : [sql]))
      .map((sql, index) => `${sql} AS o${index}`);
    const first = w.some(0, 2, () => (w.chance(0.3) ? 'o0' : w.key()[0]));
    return {
      sql: `SELECT ${outputs.join(', ')}${from}${w.orderBy(first, outputs.length)}`,
      ordered: true,
    };
  },
  distinct(w) {
    const from = w.from();
    const outputs = w.some(1, 3, () => w.any(w.random.below(3))[0]);
    const ordered = w.chance(0.5);
    const order = ordered ? w.orderBy([], outputs.length) : '';
    return {
      sql: `SELECT DISTINCT ${outputs.join(', ')}${from}${order}`,
      ordered,
      eitherForm: true,
    };
  },
  grouped(w) {
    const from = w.from();
    const keys = w.some(0, 2, () => w.key());
    const aggregates = w.some(1, 3, () => w.aggregate());
    const [distinct, ordered] = [w.chance(0.15), w.chance(0.5)];
    const statistics = distinct ? [] : w.some(0, 1, () => w.e.fill(w.random.pick(STATISTICS), 1));
    w.e.leaves = [...keys.map(inOneForm), ...aggregates];
    const outputs = [...w.e.leaves.slice(distinct ? 1 : 0).map(([sql]) => sql), w.any(1)[0]];
    const groupBy = keys.length > 0 ? ` GROUP BY ${keys.map(([sql]) => sql).join(', ')}` : '';
    const having = w.chance(0.3) ? ` HAVING ${w.e.of('boolean', 1)}` : '';
    const order = ordered ? w.orderBy(distinct ? [] : [aggregates[0][0]], outputs.length) : '';
    const list = `${distinct ? 'DISTINCT ' : ''}${[...outputs, ...statistics].join(', ')}`;
    const lone = keys.length === 0 && distinct ? ', count(*)' : '';
    return {
      sql: `SELECT ${list}${lone}${from}${groupBy}${having}${order}`,
      ordered,
      eitherForm: distinct || ordered,
    };
  },
  risky(w) {
    const output = w.chance(0.1) ? 'sum(big)::bigint' : w.e.fill(w.random.pick(RISKY), 1);
    return { sql: `SELECT ${output} FROM t WHERE id % 9 = ${w.random.below(9)}`, risky: true };
  },
  nested: (w) => new Nester(w).statement(),
  write(w) {
    const writes = w.random.pick(['t', 'u']);
    const columns = leavesOf(writes)
      .slice(1)
      .filter(() => w.chance(0.3));
    w.e.leaves = leavesOf(writes, `${writes}.`);
    if (w.chance(0.5)) new Nester(w).allowSubqueries(1);
    const value = (kind: Kind) => {
      if (w.chance(0.1)) return w.random.pick(['DEFAULT', 'NULL']);
      const castable: Partial<Record<Kind, Kind>> = {
        small: 'tame',
        wild: 'big',
        money: 'tame',
        vast: 'big',
        time: 'timestamp',
        interval: 'time',
        date: 'timestamp',
        text: w.random.pick(KINDS),
      };
      return w.e.of((w.chance(0.3) && castable[kind]) || kind, w.random.below(3));
    };
    if (columns.length === 0 || w.chance(0.2))
      return { sql: `DELETE FROM ${writes}${w.where()}`, writes };
    if (w.chance(0.5)) {
      const set = columns.map(([name, kind]) => `${name} = ${value(kind)}`).join(', ');
      return { sql: `UPDATE ${writes} SET ${set}${w.where()}`, writes };
    }
    w.e.leaves = [];
    const rows = w.some(1, 3, () => `(${columns.map(([, kind]) => value(kind)).join(', ')})`);
    const names = columns.map(([name]) => name).join(', ');
    return { sql: `INSERT INTO ${writes} (${names}) VALUES ${rows.join(', ')}`, writes };
  },
};

const SELECTS =
  'plain plain plain ordered ordered distinct grouped grouped grouped risky risky'.split(' ');

export function randomCase(random: Random, writes: boolean): Case {
  const shape = writes ? 'write' : random.below(5) < 3 ? 'nested' : random.pick(SELECTS);
  const writer = new Writer(random);
  const written = SHAPES[shape](writer);
  // Some expressions are made and then not used, and their parameters with them.
  const params: string[] = [];
  const used: string[] = [];
  const renumbered = (sql: string) =>
    sql.replace(/\$(\d+)/g, (_, number: string) => {
      if (!used.includes(number)) params[used.push(number) - 1] = writer.e.params[+number - 1];
      return `$${used.indexOf(number) + 1}`;
    });
  const sql = renumbered(written.sql);
  const superset = written.superset && renumbered(written.superset);
  return {
    shape,
    ordered: false,
    ...written,
    sql,
    superset,
    params,
  };
}
