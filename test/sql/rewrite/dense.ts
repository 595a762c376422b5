/**
 * Random statements over a few small integers and NULLs. Their conditions often hold and are often
 * unknown, so that a filter in the wrong place changes the answer.
 */
import type { Random } from '../fuzz/tables.js';
import { table } from '../operators.js';

const COLUMNS = ['x', 'y', 'z'];

export function denseTables({ below, pick }: Random) {
  return ['p', 'q', 'r'].map((name) => {
    const row = () => COLUMNS.map(() => (below(5) === 0 ? null : below(3)));
    const rows = Array.from({ length: pick([0, 1, 3, 4, 4, 5, 5]) }, row);
    return table(name, { x: 'integer', y: 'integer', z: 'integer' }, rows);
  });
}

export function denseStatement({ below, pick }: Random): string {
  let aliases = 0;
  let allowance = 6;
  const oneOf = (...makers: (() => string)[]) => pick(makers)();
  const mayNest = (odds: number) => below(odds) === 0 && allowance-- > 0;

  const value = (columns: string[]): string => {
    if (mayNest(14)) return `(SELECT x FROM (${query(columns)}) s ORDER BY 1 LIMIT 1)`;
    if (mayNest(14)) return `(${total(columns, 1)})`;
    if (below(4) > 0) return pick(columns);
    return oneOf(
      () => `coalesce(${pick(columns)}, ${below(3)})`,
      () => `(${pick(columns)} + ${pick(columns)}) % 3`,
      () => `CASE WHEN ${test(columns)} THEN ${value(columns)} END`,
      () => `${below(3)}::bigint`,
    );
  };

  const test = (left: string[], right = left): string => {
    const all = [...left, ...right];
    if (mayNest(7)) {
      const width = pick([1, 1, 1, 2]);
      const rows = `SELECT ${COLUMNS.slice(0, width)} FROM (${query(below(3) ? all : [])}) s`;
      const subject = COLUMNS.slice(0, width).map(() => value(all));
      const tests = ['IN', 'NOT IN', '< ANY', '>= ALL', '<> ANY'];
      return below(2)
        ? `${pick(['', 'NOT '])}EXISTS (${rows})`
        : `(${subject}) ${pick(tests)} (${rows})`;
    }
    const key = `${pick(left)} = ${pick(right)}`;
    return oneOf(
      () => key,
      () => key,
      () => `${value(left)} ${pick(['=', '<=', '<>', 'IS NOT DISTINCT FROM'])} ${value(right)}`,
      () => `${value(all)} ${pick(['IS NULL', 'IS NOT NULL', '< 2', 'IN (0, 1)', 'NOT IN (2)'])}`,
      () => `(${test(left, right)} ${pick(['AND', 'OR', 'OR'])} ${test(left, right)})`,
      () => (below(2) ? `(${key} AND ${test(all)} OR ${key})` : `NOT (${test(left, right)})`),
    );
  };

  const source = (outer: string[], lateral: string[]): [string, string[]] => {
    const alias = `t${aliases++}`;
    const columns = COLUMNS.map((column) => `${alias}.${column}`);
    if (!mayNest(3)) return [`${pick(['p', 'q', 'r'])} ${alias}`, columns];
    const word = lateral.length > 0 ? 'LATERAL ' : '';
    return [`${word}(${query([...outer, ...lateral])}) ${alias}`, columns];
  };

  const joins = (outer: string[]): [string, string[]] => {
    let [sql, columns] = source(outer, []);
    while (mayNest(2)) {
      const kind = pick(['INNER', 'INNER', 'LEFT', 'LEFT', 'RIGHT', 'FULL']);
      const seesLeft = ['INNER', 'LEFT'].includes(kind) && below(2) === 0;
      const [right, added] = below(5) ? source(outer, seesLeft ? columns : []) : joins(outer);
      // PostgreSQL needs a key in a FULL JOIN.
      const on = kind === 'FULL' ? `${pick(columns)} = ${pick(added)}` : test(columns, added);
      const more = kind !== 'FULL' && below(4) === 0 ? ` AND ${test([...added, ...outer])}` : '';
      sql = `(${sql} ${kind} JOIN ${right} ON ${on}${more})`;
      columns = [...columns, ...added];
    }
    return [sql, columns];
  };

  const from = (outer: string[]): [string, string[]] => {
    const [sql, columns] = joins(outer);
    const tests = [
      ...(outer.length > 0 && below(4) ? [test(columns, outer)] : []),
      ...(below(2) ? [test(columns)] : []),
    ];
    return [`FROM ${sql}${tests.length > 0 ? ` WHERE ${tests.join(' AND ')}` : ''}`, columns];
  };

  const named = (values: string[]) => values.map((sql, at) => `(${sql})::bigint AS ${COLUMNS[at]}`);
  const aggregate = (columns: string[]) =>
    below(4) ? `${pick(['count', 'min', 'max', 'sum'])}(${pick(columns)})` : 'count(*)';

  const total = (outer: string[], width: number): string => {
    const [rows, columns] = from(outer);
    const list = named(COLUMNS.slice(0, width).map(() => aggregate(columns)));
    const having = below(4) ? '' : ` HAVING ${aggregate(columns)} <> ${pick([...outer, '1'])}`;
    return `SELECT ${list} ${rows}${having}`;
  };

  const query = (outer: string[]): string => {
    if (mayNest(10)) {
      const operator = pick(['UNION', 'UNION ALL', 'UNION ALL', 'EXCEPT', 'INTERSECT ALL']);
      return `(${query(outer)}) ${operator} (${query(outer)})`;
    }
    if (below(8) === 0) return total(outer, 3);
    const [rows, columns] = from(outer);
    const [a, b] = [pick(columns), pick(columns)];
    const list = () => named(COLUMNS.map(() => value(below(4) ? columns : [...columns, ...outer])));
    const plain = () => `SELECT ${list()} ${rows}`;
    return oneOf(
      plain,
      plain,
      () =>
        `SELECT ${pick(['DISTINCT', 'DISTINCT ON (1)', ''])} ${list()} ${rows} ORDER BY 1, 2 DESC, 3 ${pick(['', 'LIMIT 2', 'OFFSET 1'])}`,
      () =>
        `SELECT ${named([a, b, aggregate(columns)])} ${rows} GROUP BY ${pick([`${a}, ${b}`, `${a}, ROLLUP (${b})`, `CUBE (${a}, ${b})`])}`,
      () =>
        `SELECT ${named([a, b, `${aggregate(columns)} OVER (PARTITION BY ${a} ORDER BY ${b})`])} ${rows}`,
    );
  };
  return query([]);
}
