/**
 * Every error that hushtable raises on purpose. `code` and `exitStatus` never change.
 *
 * @example
 * try {
 *   await vault.query(sql);
 * } catch (error) {
 *   if (error instanceof HushtableError) process.exitCode = error.exitStatus;
 * }
 */
export abstract class HushtableError extends Error {
  abstract readonly code: string;
  abstract readonly exitStatus: number;

  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
  }
}

/**
 * A fault in hushtable, or one of the improbable failures that the sizing allows.
 *
 * @example
 * if (error instanceof InternalError) console.error('Please report this:', error);
 */
export class InternalError extends HushtableError {
  readonly code = 'INTERNAL';
  readonly exitStatus = 1;
}

/**
 * Bad usage, SQL or input, or an error in a row's expression.
 *
 * @example
 * await vault.query('SELEC 1').catch((error) => error instanceof InputError); // true
 */
export class InputError extends HushtableError {
  readonly code = 'BAD_INPUT';
  readonly exitStatus = 2;
}

/**
 * A write would break NOT NULL, a primary key or a unique constraint, and has changed nothing.
 *
 * @example
 * if (error instanceof ConstraintError) console.log(error.table, error.columns);
 */
export class ConstraintError extends InputError {
  readonly table: string;
  readonly columns: string[];
  /** The name of the key. NOT NULL has none. */
  readonly constraint: string | undefined;

  constructor(message: string, broken: { table: string; columns: string[]; constraint?: string }) {
    super(message);
    this.table = broken.table;
    this.columns = broken.columns;
    this.constraint = broken.constraint;
  }
}

/**
 * A result or a write exceeds `maxRows` or the memory budget, or `diff` found more differences than
 * the sketch was made for. Trying again with a larger bound shows the server that the first was
 * exceeded.
 *
 * @example
 * if (error instanceof BoundError) await vault.query(sql, { maxRows: error.suggestedBound });
 */
export class BoundError extends HushtableError {
  readonly code = 'BOUND_EXCEEDED';
  readonly exitStatus = 3;
  /** The true count, where it is known. */
  readonly count: number | undefined;
  /** A rounded-up bound that would do, where one is known. */
  readonly suggestedBound: number | undefined;

  constructor(message: string, details: { count?: number; suggestedBound?: number } = {}) {
    super(message);
    this.count = details.count;
    this.suggestedBound = details.suggestedBound;
  }
}

/**
 * The key or passphrase is wrong or missing.
 *
 * @example
 * if (error instanceof KeyError) await Vault.open({ store, passphrase: await askAgain() });
 */
export class KeyError extends HushtableError {
  readonly code = 'WRONG_KEY';
  readonly exitStatus = 4;
}

/**
 * One thing that is wrong in a store, as `verify`, `repair` and a salvage report it.
 *
 * @example
 * for (const { table, rowsLost } of (await vault.repair()).remaining) console.log(table, rowsLost);
 */
export interface VaultFault {
  kind: 'manifest' | 'ancestry' | 'snapshot' | 'pages' | 'sketch' | 'index' | 'saved result';
  /** The table or saved result that it concerns, if any. */
  table?: string;
  /** The damaged or missing objects, as far as they are known. */
  objects: string[];
  /** How many rows can no longer be read. */
  rowsLost: number;
  /** What is wrong, in a sentence. */
  message: string;
  /** What to run. */
  advice: string;
}

/**
 * The store was tampered with or rolled back, or has lost an object.
 *
 * @example
 * if (error instanceof IntegrityError) for (const { advice } of error.faults) console.log(advice);
 */
export class IntegrityError extends HushtableError {
  readonly code = 'TAMPERED';
  readonly exitStatus = 5;
  /** From `verify` or a salvage: all that was found. Otherwise it is empty. */
  readonly faults: readonly VaultFault[];

  constructor(message: string, options: ErrorOptions & { faults?: readonly VaultFault[] } = {}) {
    super(message, options);
    this.faults = options.faults ?? [];
  }
}

/**
 * The store cannot be reached or refuses.
 *
 * @example
 * throw new StoreError('the server is busy', { transient: true }); // From a store of your own.
 */
export class StoreError extends HushtableError {
  readonly code = 'STORE_UNAVAILABLE';
  readonly exitStatus = 6;
  /** Whether sending the same request again might succeed. */
  readonly transient: boolean;
  /** Whether a write failed for want of space, on a disk or in a quota. */
  readonly full: boolean;

  constructor(
    message: string,
    options: ErrorOptions & { transient?: boolean; full?: boolean } = {},
  ) {
    super(message, options);
    this.transient = options.transient ?? false;
    this.full = options.full ?? (options.cause instanceof StoreError && options.cause.full);
  }
}

/**
 * Another client got there first: it changed the same table, or holds the lease of an index or a
 * saved result. The call can be made again.
 *
 * @example
 * if (error instanceof ConflictError) await vault.query(sql);
 */
export class ConflictError extends HushtableError {
  readonly code = 'CONFLICT';
  readonly exitStatus = 7;
}
