/** A table's definition while CREATE TABLE or ALTER TABLE works on it. It does no I/O. */
import { lengthPrefixed } from '../../table/codecs/row-codec.js';
import {
  ruleOf,
  rulesOf,
  type ColumnRule,
  type TableRules,
  type UniqueKey,
} from '../../table/rules.js';
import { MAX_COLUMNS, type Column, type Row, type Value } from '../../table/schema.js';
import { utf8Length } from '../../table/types/text.js';
import { formatCount } from '../../units.js';
import { typeNamed } from '../bind/typing/casts.js';
import { evaluateConstant } from '../bind/queries/query.js';
import { storedType } from '../builtins/builtin.js';
import { findCast } from '../builtins/casts.js';
import type { CatalogTable } from '../compiled.js';
import { named, resolveName } from '../names.js';
import { parseExpression } from '../parse/parse.js';
import { NULL } from '../parse/read-expression.js';
import type {
  Alteration,
  ColumnDefinition,
  WrittenDefault,
  WrittenKey,
} from '../parse/statement-tree.js';
import type { Expression, TypeName } from '../parse/tree.js';
import { problem, quote } from '../problems.js';
import { rowFunction } from '../dml/row-function.js';
import { destinationOf } from '../dml/target.js';
import { checkColumnName, unusedName } from './names.js';

export interface DraftColumn extends Column, Omit<ColumnRule, 'column'> {
  /** Its place in the table as it was, unless it is new. */
  from: number | undefined;
  /** Its value from an old row, unless that stays as it is. */
  value: Expression | undefined;
}

export class TableDraft {
  readonly columns: DraftColumn[];
  keys: UniqueKey[];
  /** What the defaults of new text columns add to every row. */
  addedTextBytes = 0;
  #indexNames: TableRules['indexNames'];

  /** `takenNames` are those of the keys and indexes of the vault's other tables. */
  constructor(
    private readonly old: CatalogTable,
    private readonly takenNames: readonly string[],
    private readonly now: Date,
  ) {
    this.columns = old.columns.map((column, from) => {
      const { notNull, default: sql, declared } = ruleOf(old, column.name);
      return { ...column, notNull, default: sql, declared, from, value: undefined };
    });
    ({ keys: this.keys, indexNames: this.#indexNames } = rulesOf(old));
  }

  get definition(): { columns: Column[]; rules: TableRules } {
    const ruled = this.columns.filter(
      (column) => column.notNull || column.default !== null || column.declared,
    );
    const columns = ruled.map(({ name, notNull, default: sql, declared }) => ({
      column: name,
      notNull,
      default: sql,
      declared,
    }));
    return {
      columns: this.columns.map(({ name, type }) => ({ name, type })),
      rules: { columns, keys: this.keys, indexNames: this.#indexNames },
    };
  }

  /** A row of the table as it will be, from one as it was. Undefined if every row stays as it is. */
  converter(): ((row: Row) => Row) | undefined {
    const isSame =
      this.columns.length === this.old.columns.length && this.columns.every(({ value }) => !value);
    if (isSame) return undefined;
    return rowFunction(this.old, this.columns.map(valueOf), this.columns, this.now);
  }

  /** The keys that the stored rows are not known to keep. */
  get unprovenKeys(): UniqueKey[] {
    const changed = new Set(this.columns.filter(({ value }) => value).map(({ name }) => name));
    const proven = rulesOf(this.old).keys;
    return this.keys.filter(
      (key) => !proven.includes(key) || key.columns.some((name) => changed.has(name)),
    );
  }

  /** Whether a column that may hold NULL now must not. */
  get forbidsNulls(): boolean {
    return this.columns.some(({ name, notNull }) => notNull && !ruleOf(this.old, name).notNull);
  }

  addColumn({ name, type, notNull, default: written, at }: ColumnDefinition): void {
    checkColumnName(name, this.columns, at);
    if (this.columns.length === MAX_COLUMNS)
      throw problem(`a table has at most ${formatCount(MAX_COLUMNS)} columns`, at);
    const column: DraftColumn = {
      name,
      ...typed(type, at),
      notNull,
      default: null,
      from: undefined,
      value: undefined,
    };
    const filler = this.#setDefault(column, written);
    if (typeof filler === 'string') this.addedTextBytes += lengthPrefixed(utf8Length(filler)) - 1;
    column.value = assigned(written?.expression ?? NULL, column);
    this.columns.push(column);
  }

  addKey({ name: given, columns: written, primary, nullsMatch, at }: WrittenKey): void {
    const columns = written.map((column) => this.#column(column.name, column.at));
    const names = columns.map(({ name }) => name);
    if (new Set(names).size < names.length) throw problem('a key names a column twice', at);
    if (primary && this.keys.some((key) => key.primary)) {
      throw problem(`${quote(this.old.name)} cannot have two primary keys`, at);
    }
    const own = [...this.keys, ...this.#indexNames].map((other) => other.name);
    const usual = primary ? [this.old.name, 'pkey'] : [this.old.name, ...names, 'key'];
    const name = unusedName(given, usual, [...this.takenNames, ...own]);
    if (primary) for (const column of columns) column.notNull = true;
    this.keys = [...this.keys, { name, columns: names, primary, nullsMatch }];
  }

  async apply(alteration: Alteration): Promise<void> {
    switch (alteration.action) {
      case 'add column': {
        const { column, ifNotExists } = alteration;
        if (ifNotExists && this.#has(column.name)) return;
        this.addColumn(column);
        return column.keys.forEach((key) => this.addKey(key));
      }
      case 'drop column':
        if (alteration.ifExists && !this.#has(alteration.name)) return;
        return this.#dropColumn(this.#column(alteration.name));
      case 'set type':
        return this.#setType(this.#column(alteration.name), alteration.type, alteration.using);
      case 'set default':
        return void this.#setDefault(this.#column(alteration.name), alteration.default);
      case 'set not null':
        return this.#setNotNull(this.#column(alteration.name), alteration.notNull);
      case 'add key':
        return this.addKey(alteration.key);
      case 'drop constraint':
        return this.#dropKey(alteration.name, alteration.ifExists);
    }
  }

  #has(name: string): boolean {
    return named(name, this.columns, (column) => column.name).length > 0;
  }

  #column(name: string, at?: number): DraftColumn {
    const names = this.columns.map((column) => column.name);
    return this.columns[names.indexOf(resolveName('column', name, names, at))];
  }

  /** Its keys and its index go with it. */
  #dropColumn(column: DraftColumn): void {
    this.columns.splice(this.columns.indexOf(column), 1);
    this.keys = this.keys.filter((key) => !key.columns.includes(column.name));
    this.#indexNames = this.#indexNames.filter((index) => index.column !== column.name);
  }

  #dropKey(name: string, ifExists: boolean): void {
    const [key] = named(name, this.keys, (other) => other.name);
    if (!key && !ifExists)
      throw problem(`${quote(this.old.name)} has no constraint ${quote(name)}`);
    this.keys = this.keys.filter((other) => other !== key);
  }

  async #setType(
    column: DraftColumn,
    type: TypeName,
    using: Expression | undefined,
  ): Promise<void> {
    const next = typed(type);
    const staysAsItIs = !using && next.type === column.type && !next.declared;
    const subject = using ?? valueOf(column);
    if (!using && !staysAsItIs) this.#checkConverts(column, next);
    Object.assign(column, next);
    if (!staysAsItIs) column.value = assigned(subject, column);
    if (column.default === null) return;
    const sql = column.default;
    const expression = await parseExpression(sql);
    try {
      this.#setDefault(column, { sql, expression });
    } catch {
      throw problem(
        `the default of ${quote(column.name)} does not suit the new type`,
        undefined,
        'DROP DEFAULT first',
      );
    }
  }

  #checkConverts(column: DraftColumn, { type }: Pick<Column, 'type'>): void {
    if (column.type === type || findCast(column.type, type, 'assignment')) return;
    const hint = findCast(column.type, type, 'explicit')
      ? `USING ${quote(column.name)}::${type}`
      : 'USING and an expression';
    throw problem(
      `${quote(column.name)} is ${column.type}, and does not become ${type} without a cast`,
      undefined,
      `add ${hint}`,
    );
  }

  /** Returns the value that the default has now. */
  #setDefault(column: DraftColumn, written: WrittenDefault | undefined): Value {
    // This also refuses a size that the type cannot have.
    const context = { catalog: [], parameters: [], now: this.now };
    const value = evaluateConstant(
      assigned(written?.expression ?? NULL, column),
      context,
      'DEFAULT',
    );
    column.default = written?.sql ?? null;
    return value;
  }

  #setNotNull(column: DraftColumn, notNull: boolean): void {
    if (!notNull && this.keys.some((key) => key.primary && key.columns.includes(column.name))) {
      throw problem(`${quote(column.name)} is in the primary key, so it cannot allow NULL`);
    }
    column.notNull = notNull;
  }
}

function typed(written: TypeName, at?: number): Pick<DraftColumn, 'type' | 'declared'> {
  const { type, modifiers } = written;
  return {
    type: storedType(typeNamed(written, at)),
    declared: modifiers.length > 0 ? { type, modifiers } : null,
  };
}

function valueOf({ name, value }: DraftColumn): Expression {
  return value ?? { kind: 'column', name };
}

function assigned(subject: Expression, column: DraftColumn): Expression {
  return { kind: 'assign', subject, ...destinationOf(column, column.declared), at: subject.at };
}
