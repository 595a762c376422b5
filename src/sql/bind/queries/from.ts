/** Binds a FROM clause to scans and joins, as they are written. */
import { rulesOf } from '../../../table/rules.js';
import { NameIndex, resolveName, unknownName } from '../../names.js';
import type { Aliased, FromItem, TableName, WrittenJoin } from '../../parse/tree.js';
import { problem, quote } from '../../problems.js';
import type { Relation, Scan } from '../../relation.js';
import { ExpressionBinder } from '../expressions/expression-binder.js';
import { unify } from '../typing/coerce.js';
import { compare } from '../expressions/comparisons.js';
import { joinOf, oneRow, readsFrom } from '../nodes.js';
import type { Named } from '../bound-query.js';
import { NO_NAMES, NameScope, type Namespace, type Surroundings } from '../scope.js';
import { seriesRelation, typeSeries } from '../expressions/series.js';
import { allOf, column, type Typed } from '../../typed.js';

interface BoundItem extends Namespace {
  relation: Relation;
}

export function bindFrom(items: FromItem[], around: Surroundings): BoundItem {
  let joined: BoundItem | undefined;
  for (const item of items) {
    if (joined) around.binding.countStep('joins', item.at);
    const next = bindItem(item, around, joined ?? NO_NAMES);
    joined = joined
      ? { ...together(joined, next), relation: joinOf('inner', joined.relation, next.relation) }
      : next;
  }
  return joined ?? { ...NO_NAMES, relation: oneRow() };
}

function together(left: Namespace, right: Namespace): Namespace {
  const twice = right.tables.find(({ name }) => left.tables.some((other) => other.name === name));
  if (twice) {
    throw problem(
      `the table name ${quote(twice.name)} is used twice`,
      twice.at,
      'give one of them an alias',
    );
  }
  return {
    tables: [...left.tables, ...right.tables],
    visible: [...left.visible, ...right.visible],
  };
}

/** `before` is what stands to the item's left, which it may read if it is LATERAL. */
function bindItem(item: FromItem, around: Surroundings, before: Namespace): BoundItem {
  const { binding } = around;
  binding.countRelation(item.at);
  switch (item.kind) {
    case 'table':
      return bindTable(item, around);
    case 'join':
      return bindJoin(item, around, before);
    case 'derived': {
      const inside = item.lateral ? new NameScope(around, before, 'FROM').inside : around;
      const { relation, columns } = around.bindNested(item.query, inside);
      return aliased(relation, columns, item, around);
    }
    case 'series': {
      const series = typeSeries(
        item.args,
        new ExpressionBinder(new NameScope(around, before, 'FROM')),
        item.at,
      );
      const name = item.alias ?? 'generate_series';
      const columns = [{ name, value: column(series.field.type, series.field.id) }];
      return aliased(seriesRelation(series, binding), columns, item, around, name);
    }
  }
}

/** The columns under the names in a list such as `t (a, b)`, which may leave the last ones out. */
export function renamed(
  columns: Named[],
  { columnAliases = [], at }: Aliased,
  owner: string,
): Named[] {
  if (columnAliases.length > columns.length) {
    const counts = `${columnAliases.length} column names for ${columns.length}`;
    throw problem(
      `${quote(owner)} is given ${counts} column${columns.length === 1 ? '' : 's'}`,
      at,
    );
  }
  return columns.map(({ name, value }, index) => ({ name: columnAliases[index] ?? name, value }));
}

function aliased(
  relation: Relation,
  given: Named[],
  item: Aliased,
  { binding }: Surroundings,
  ownName?: string,
): BoundItem {
  const name = item.alias ?? ownName;
  const columns = renamed(given, item, name ?? '');
  for (const { name, value } of columns) {
    if (value.kind === 'column') binding.names.set(value.index, name);
  }
  return {
    relation,
    visible: columns,
    tables: name === undefined ? [] : [{ name, columns, at: item.at }],
  };
}

function bindTable(item: TableName, around: Surroundings): BoundItem {
  const { binding } = around;
  const { catalog } = binding.context;
  const names = catalog.map(({ name }) => name);
  const withQueries = item.target || item.isQualified ? undefined : around.withQueries;
  const withQuery = withQueries?.find(item.name, names.includes(item.name));
  if (withQuery) {
    const { relation, columns } = withQuery.bind(item.at);
    return aliased(relation, columns, item, around, withQuery.name);
  }
  if (withQueries && !names.some((name) => name.toLowerCase() === item.name.toLowerCase())) {
    throw unknownName('table', item.name, [...withQueries.names(), ...names], item.at);
  }
  const table = catalog[names.indexOf(resolveName('table', item.name, names, item.at))];
  const fields = table.columns.map(({ type }, index) => ({
    ...binding.field(type),
    column: index,
  }));
  for (const { id } of fields) binding.stored.add(id);
  const scan: Scan = { kind: 'scan', table: table.name, fields };
  if (item.target) scan.position = binding.position = binding.field('integer');
  const widths = new Map(
    rulesOf(table).columns.map(({ column, declared }) => [
      column,
      declared?.type === 'bpchar' ? declared.modifiers[0] : undefined,
    ]),
  );
  const columns = table.columns.map(({ name, type }, index) => ({
    name,
    value: { ...column(type, fields[index].id), width: widths.get(name) },
  }));
  const primaryKey = rulesOf(table)
    .keys.find(({ primary }) => primary)
    ?.columns.map((name) => fields[columns.findIndex((column) => column.name === name)].id);
  if (primaryKey) for (const { id } of fields) binding.primaryKeys.set(id, primaryKey);
  return aliased(scan, columns, item, around, table.name);
}

function bindJoin(join: WrittenJoin, around: Surroundings, before: Namespace): BoundItem {
  around.binding.countStep('joins');
  const left = bindItem(join.left, around, before);
  const right = bindItem(join.right, around, {
    tables: [...before.tables, ...left.tables],
    visible: [...before.visible, ...left.visible],
  });
  const both = together(left, right);
  const { condition, visible } = join.using
    ? mergeColumns(join, left.visible, right.visible)
    : {
        condition:
          join.on && new ExpressionBinder(new NameScope(around, both)).condition(join.on, 'ON'),
        visible: both.visible,
      };
  if ((join.type === 'right' || join.type === 'full') && readsFrom(right.relation, left.relation)) {
    throw problem(
      `the right side of a ${join.type.toUpperCase()} JOIN cannot read its left side`,
      join.right.at,
    );
  }
  const relation =
    join.type === 'right'
      ? joinOf('left', right.relation, left.relation, condition)
      : joinOf(join.type, left.relation, right.relation, condition);
  return join.alias === undefined
    ? { relation, tables: both.tables, visible }
    : aliased(relation, visible, join, around);
}

/** Each pair of USING columns becomes one, at the front of `*`. */
function mergeColumns(
  { type, using }: WrittenJoin,
  left: Named[],
  right: Named[],
): { condition: Typed; visible: Named[] } {
  const sides = [left, right];
  const indexes = sides.map((columns) => new NameIndex(columns));
  const names = Array.isArray(using)
    ? using
    : left.map(({ name }) => name).filter((name) => indexes[1].find(name).length > 0);
  const paired = new Set<Named>();
  const merged: Named[] = [];
  const equalities = names.map((name) => {
    const [a, b] = indexes.map((index, side) => {
      const found = index.find(name);
      if (found.length === 0)
        throw unknownName(
          'column',
          name,
          sides[side].map((c) => c.name),
        );
      if (found.length === 1) return found[0];
      throw problem(
        `the ${side === 0 ? 'left' : 'right'} side of the join has more than one column ${quote(name)}`,
      );
    });
    if (paired.has(a)) throw problem(`USING names ${quote(name)} twice`);
    paired.add(a).add(b);
    const args = unify([a.value, b.value], 'USING');
    // An inner join takes the side that needs no cast.
    const takesRight =
      type === 'right' || (type === 'inner' && args[0] !== a.value && args[1] === b.value);
    const value: Typed =
      type === 'full' ? { kind: 'coalesce', type: args[0].type, args } : args[Number(takesRight)];
    merged.push({ name: a.name, value });
    return compare('=', a.value, b.value);
  });
  const others = [...left, ...right].filter((column) => !paired.has(column));
  return { condition: allOf(equalities), visible: [...merged, ...others] };
}
