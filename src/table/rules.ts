/** What SQL declares about a table, beyond its columns' names and types. Columns go by name. */

export interface TableRules {
  /** Only the columns that have a rule. */
  columns: ColumnRule[];
  keys: UniqueKey[];
  /** The names that CREATE INDEX gave. */
  indexNames: { name: string; column: string }[];
}

/** One column's NOT NULL, default and declared size. */
export interface ColumnRule {
  column: string;
  notNull: boolean;
  /** An expression, as SQL. */
  default: string | null;
  /** A type that limits its values, such as `varchar(20)`, by the parser's name for it. */
  declared: { type: string; modifiers: number[] } | null;
}

/** PRIMARY KEY, UNIQUE or a unique index. */
export interface UniqueKey {
  name: string;
  columns: string[];
  primary: boolean;
  /** NULLS NOT DISTINCT. Otherwise a key with a NULL in it repeats no other. */
  nullsMatch: boolean;
}

export const NO_RULES: TableRules = { columns: [], keys: [], indexNames: [] };

export function rulesOf(table: { rules?: TableRules }): TableRules {
  return table.rules ?? NO_RULES;
}

/** A column's rule, which may say nothing. */
export function ruleOf(table: { rules?: TableRules }, column: string): ColumnRule {
  const rule = table.rules?.columns.find((other) => other.column === column);
  return rule ?? { column, notNull: false, default: null, declared: null };
}

export function withRulesRenamed(rules: TableRules, from: string, to: string): TableRules {
  const renamed = (name: string): string => (name === from ? to : name);
  return {
    columns: rules.columns.map((rule) => ({ ...rule, column: renamed(rule.column) })),
    keys: rules.keys.map((key) => ({ ...key, columns: key.columns.map(renamed) })),
    indexNames: rules.indexNames.map((index) => ({ ...index, column: renamed(index.column) })),
  };
}
