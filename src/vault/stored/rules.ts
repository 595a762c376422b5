/** The stored form of what SQL has declared on a table. It lies among the table's labels. */
import type { ColumnRule, TableRules, UniqueKey } from '../../table/rules.js';
import { listOf, optional, struct } from '../../codec.js';

interface StoredColumnRule {
  column: string;
  notNull: boolean;
  default: string | null;
  declared: { type: string; modifiers: number[] } | null;
}

interface StoredKey {
  name: string;
  columns: string[];
  primary: boolean;
  nullsMatch: boolean;
}

export interface StoredRules {
  columns: StoredColumnRule[];
  keys: StoredKey[];
  indexNames: { name: string; column: string }[];
}

const COLUMN_RULE = struct<ColumnRule, StoredColumnRule>({
  column: 'column',
  notNull: 'notNull',
  default: 'default',
  declared: 'declared',
});

const KEY = struct<UniqueKey, StoredKey>({
  name: 'name',
  columns: 'columns',
  primary: 'primary',
  nullsMatch: 'nullsMatch',
});

export const RULES = optional(
  struct<TableRules, StoredRules>({
    columns: ['columns', listOf(COLUMN_RULE)],
    keys: ['keys', listOf(KEY)],
    indexNames: 'indexNames',
  }),
);
