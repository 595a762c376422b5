/** Binds statements over a wholesaler's tables, and prints their trees. */
import { bindParameters } from '../../../src/sql/bind/parameters.js';
import { bindQuery } from '../../../src/sql/bind/queries/query.js';
import type { Typed } from '../../../src/sql/typed.js';
import type { CatalogTable } from '../../../src/sql/compiled.js';
import { parseStatement } from '../../../src/sql/parse/parse.js';
import type { Query } from '../../../src/sql/parse/tree.js';
import { fieldsOf, inputsOf } from '../../../src/sql/relation.js';
import type { Computed, JoinKey, Relation, SortKey } from '../../../src/sql/relation.js';
import type { SizeOf } from '../../../src/sql/rewrite/index.js';
import type { ColumnType } from '../../../src/table/schema.js';

const TABLES: Record<string, [rows: number, width: number, columns: string]> = {
  regions: [5, 10, 'id name:text'],
  countries: [25, 15, 'id region_id name:text'],
  suppliers: [1e4, 50, 'id name:text country_id balance:decimal remark:text'],
  customers: [15e4, 60, 'id name:text country_id segment:text balance:decimal remark:text'],
  parts: [2e5, 50, 'id name:text brand:text size packing:text list_price:decimal'],
  offers: [8e5, 14, 'part_id supplier_id stock cost:decimal'],
  orders: [15e5, 50, 'id customer_id ordered:date status:text priority total:decimal remark:text'],
  lines: [
    6e6,
    70,
    `order_id part_id supplier_id quantity price:decimal discount:decimal tax:decimal shipped:date
     promised:date received:date outcome:text carrier:text remark:text`,
  ],
};

const CATALOG: CatalogTable[] = Object.entries(TABLES).map(([name, [, , columns]]) => ({
  name,
  columns: columns.split(/\s+/).map((column) => {
    const [name, type = 'integer'] = column.split(':');
    return { name, type: type as ColumnType };
  }),
}));

export const sizeOf: SizeOf = (id) => {
  const [rows, width] = TABLES[id];
  return { rows, bytes: rows * width, id };
};

export async function bound(
  sql: string,
  { params = [] as unknown[], catalog = CATALOG, erases = false } = {},
) {
  const query = (await parseStatement(sql)) as Query;
  const context = { catalog, parameters: bindParameters(params), now: new Date(0), erases };
  return bindQuery(query, context).relation;
}

/** One node a line, above its inputs. A join's left input comes first, whichever is held. */
export function print(root: Relation): string {
  const names = new Map<number, string>();
  const mentions = new Map<string, number>();
  let computed = 0;
  const name = (id: number) => names.get(id) ?? names.set(id, `#${++computed}`).get(id)!;

  const nameColumns = (node: Relation) => {
    if (node.kind === 'scan') {
      const mention = mentions.get(node.table) ?? 0;
      mentions.set(node.table, mention + 1);
      const { columns } = CATALOG.find((table) => table.name === node.table)!;
      for (const { id, column } of node.fields) {
        names.set(id, `${node.table}${"'".repeat(mention)}.${columns[column].name}`);
      }
    }
    inputs(node).forEach(nameColumns);
  };

  let subqueries: Relation[] = [];
  const list = (values: readonly Typed[]) => values.map((value) => show(value)).join(', ');
  const show = (value: Typed, isOperand = false): string => {
    const infix = (operator: string) => {
      const text = value.args.map((arg) => show(arg, true)).join(` ${operator} `);
      return isOperand ? `(${text})` : text;
    };
    switch (value.kind) {
      case 'constant':
        return value.type === 'text' && value.value !== null
          ? `'${value.value}'`
          : `${value.value}`;
      case 'column':
        return name(value.index);
      case 'and':
      case 'or':
        return value.args.length === 0 ? 'true' : infix(value.kind);
      case 'in':
        return `in(${list(value.args)}, [${[...value.values.values()].join(', ')}])`;
      case 'call': {
        const { name } = value.builtin;
        return /^\W+$/.test(name) && value.args.length === 2
          ? infix(name)
          : `${name}(${list(value.args)})`;
      }
      case 'subquery':
        subqueries.push(value.relation);
        nameColumns(value.relation);
        return `${value.form} subquery(${list(value.args)})`;
      default:
        return `${'name' in value ? value.name : value.kind}(${list(value.args)})`;
    }
  };
  const outputs = (items: Computed[]) =>
    items
      .map(({ id, value }) => {
        const isPassedOn = value.kind === 'column' && value.index === id;
        return isPassedOn ? name(id) : `${name(id)} := ${show(value)}`;
      })
      .join(', ');
  const order = (keys: SortKey[]) =>
    keys.map((key) => show(key.value) + (key.descending ? ' desc' : '')).join(', ');
  const key = ({ left, right, nullsMatch }: JoinKey) =>
    `${show(left)} ${nullsMatch ? '==' : '='} ${show(right)}`;
  const clauses = (parts: Record<string, string | number | false | undefined>) =>
    Object.entries(parts).flatMap(([word, text]) => (text ? [`${word} ${text}`] : []));
  const fields = (node: Relation) =>
    fieldsOf(node)
      .map(({ id }) => name(id))
      .join(', ');

  const details = (node: Relation): string[] => {
    switch (node.kind) {
      case 'scan':
        return [node.table];
      case 'values':
        return [fields(node), ...node.rows.map((row) => `(${list(row)})`)];
      case 'filter':
        return [show(node.condition)];
      case 'project':
        return [outputs(node.outputs)];
      case 'aggregate':
        return [outputs(node.aggregates), ...clauses({ by: outputs(node.keys) })];
      case 'window':
        return [
          outputs(node.calls),
          ...clauses({ per: list(node.partition), by: order(node.order) }),
        ];
      case 'sort':
        return [
          node.distinct ? 'distinct' : '',
          ...clauses({ per: list(node.partition), by: order(node.keys), offset: node.offset }),
          ...clauses({ limit: node.limit < Infinity && `${node.limit}` }),
        ];
      case 'join': {
        const test = node.mark?.test;
        const condition = show(node.condition);
        return [
          node.type,
          node.lateral ? 'lateral' : `(holds ${node.held})`,
          ...clauses({
            keys: node.keys.map(key).join(', '),
            on: condition !== 'true' && condition,
            giving: node.mark && name(node.mark.field.id),
            tests: test && ('kind' in test ? show(test) : `key ${key(test)}`),
          }),
        ];
      }
      default:
        return [fields(node)];
    }
  };
  const lines = (node: Relation): string[] => {
    subqueries = [];
    const head = [node.kind, ...details(node)].filter(Boolean).join(' ');
    const nested = subqueries
      .slice()
      .flatMap(lines)
      .map((line) => `  | ${line}`);
    return [
      head,
      ...nested,
      ...inputs(node)
        .flatMap(lines)
        .map((line) => `  ${line}`),
    ];
  };
  nameColumns(root);
  return lines(root).join('\n');
}

function inputs(node: Relation): Relation[] {
  return node.kind === 'join' ? [node.left, node.right] : inputsOf(node);
}
