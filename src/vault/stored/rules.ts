/** The stored form of what SQL has declared on a table. It lies among the table's labels. */
import type { ColumnRule, TableRules, UniqueKey } from '../../table/rules.js';
import { listOf, optional, struct, type Codec } from '../../codec.js';

interface StoredDeclared {
  type: string;
  modifiers: number[];
}

interface StoredIndexName {
  name: string;
  column: string;
}

interface StoredColumnRule {
  column: string;
  notNull: boolean;
  default: string | null;
  declared: StoredDeclared | null;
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
  indexNames: StoredIndexName[];
}

const DECLARED: Codec<ColumnRule['declared'], StoredDeclared | null> = {
  write: (declared) => declared && { type: declared.type, modifiers: declared.modifiers },
  read: (stored) => stored && { type: stored.type, modifiers: stored.modifiers },
};

const INDEX_NAME = struct<TableRules['indexNames'][number], StoredIndexName>({
  name: 'name',
  column: 'column',
});

const COLUMN_RULE = struct<ColumnRule, StoredColumnRule>({
  column: 'column',
  notNull: 'notNull',
  default: 'default',
  declared: ['declared', DECLARED],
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
    indexNames: ['indexNames', listOf(INDEX_NAME)],
  }),
);
