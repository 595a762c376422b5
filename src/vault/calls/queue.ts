/**
 * The calls on one handle: which must wait for which, and the transaction that each belongs to.
 *
 * Writes share one lock, since they could only lose races to one another. Calls that take the lease
 * of an index or a saved result share another. A scan waits for nothing, and reads the last commit.
 */
import { ConflictError, InputError } from '../../errors.js';
import type { TransactionControl } from '../../sql/parse/glance.js';
import { rethrowInLibraryTerms } from './advice-terms.js';
import type { VaultConnection } from '../connect.js';
import { CallContext } from './context.js';
import { checkRowMode, type OpenOptions, type RowOptions, type WorkOptions } from '../options.js';
import { RowStream, type Command, type Outcome, type Result } from '../result.js';
import { OpenTransaction } from './transaction.js';
import { Mutex } from './mutex.js';

/** How long a write waits for a transaction that is doing nothing, unless `waitMs` is given. */
const IDLE_WAIT_MS = 20_000;
const WAITED_IN_VAIN =
  'this write waited too long for an open transaction on the same handle, which may be waiting ' +
  'for it: inside vault.transaction(async (tx) => …), write through tx, also from the input of an import';

/** What a call does, as far as other calls are concerned. */
export interface Access {
  writes?: boolean;
  /** Its input may itself wait for another call, so it must hold no lock. */
  readsStream?: boolean;
  /** It takes the lease of an index or a saved result. */
  claims?: boolean;
  /** With false it stays on the version last seen, and sends no request to look for a newer one. */
  refresh?: boolean;
  /** Its name, if it cannot be part of a transaction. */
  standsAlone?: string;
}

type Work<T> = (context: CallContext) => T | Promise<T>;

/** What a handle shares with the transactions that it hands out. */
interface Shared {
  connection: VaultConnection;
  settings: OpenOptions;
  writeLock: Mutex;
  leaseLock: Mutex;
  /** The transaction that holds `writeLock`. */
  writer?: { transaction: OpenTransaction; release: () => void };
  /** Results with requests still to send, each with its transaction. */
  unfinished: Map<RowStream<unknown>, OpenTransaction | undefined>;
}

export class CallQueue {
  readonly #running = new Set<Promise<unknown>>();
  #isClosed = false;
  /** The transaction that a call made now belongs to. */
  #transaction: OpenTransaction | undefined;

  private constructor(
    private readonly shared: Shared,
    /** Whether these are the calls of one `vault.transaction`, which SQL cannot end. */
    private readonly isScoped: boolean,
  ) {}

  static on(connection: VaultConnection, settings: OpenOptions): CallQueue {
    const locks = { writeLock: new Mutex(), leaseLock: new Mutex() };
    return new CallQueue({ connection, settings, ...locks, unfinished: new Map() }, false);
  }

  get transactionState(): 'none' | 'open' | 'failed' {
    if (!this.#transaction) return 'none';
    return this.#transaction.failure ? 'failed' : 'open';
  }

  /**
   * Runs `work` as one call. An error that it returns is thrown with no clean-up, which would show.
   */
  run<T>(access: Access, options: WorkOptions, work: Work<T | Error>): Promise<T> {
    return this.withLocks(access, options, async (transaction) => {
      const context = this.#newContext(options, transaction);
      const value = await context.guard(async () => {
        if (access.refresh !== false) await context.begin();
        return work(context);
      });
      context.end();
      if (value instanceof Error) throw value;
      return value;
    });
  }

  /**
   * The locks are released when the first rows are ready, so a loop over them may make other calls.
   */
  stream(access: Access, options: RowOptions, work: Work<Outcome>): Promise<Result<unknown>> {
    return this.withLocks(access, options, async (transaction) => {
      const context = this.#newContext(options, transaction);
      const outcome = await context.guard(async () => {
        await context.begin();
        checkRowMode(options);
        return work(context);
      });
      const result = new RowStream(context, outcome, options);
      await result.start();
      const { unfinished } = this.shared;
      for (const other of unfinished.keys()) if (!other.unfinished) unfinished.delete(other);
      if (result.unfinished) unfinished.set(result, transaction);
      return result;
    });
  }

  /** Starts `call` when those that it must wait for have ended. */
  withLocks<T>(
    { writes, readsStream, claims, standsAlone }: Access,
    { signal }: WorkOptions,
    call: (transaction?: OpenTransaction) => Promise<T>,
  ): Promise<T> {
    const transaction = this.#transaction;
    const leased = (): Promise<T> =>
      claims ? this.shared.leaseLock.run(() => call(transaction), signal) : call(transaction);
    return this.#tracked(async () => {
      if (!transaction) {
        const release = writes && !readsStream ? await this.#acquireWriteLock(signal) : undefined;
        return release ? leased().finally(release) : leased();
      }
      if (standsAlone) throw new InputError(`${standsAlone} cannot run inside a transaction`);
      const start = (): Promise<T> => {
        checkSound(transaction);
        if (writes && transaction.isReadOnly) throw new InputError('the transaction is READ ONLY');
        return leased();
      };
      if (!readsStream) return within(transaction, signal, start);
      // It starts under the lock, and so sees the earlier calls, but goes on without it.
      const { running } = await within(transaction, signal, () => ({
        running: transaction.alongside(start(), writes === true),
      }));
      return running;
    });
  }

  /**
   * Runs BEGIN, COMMIT or their like. Calls made after this one are routed by it, awaited or not.
   */
  control(control: TransactionControl, options: RowOptions): Promise<Result<unknown>> {
    return this.#tracked(async () => {
      const { action } = control;
      if (this.isScoped && ['begin', 'commit', 'rollback'].includes(action)) {
        throw new InputError('this transaction ends with its function: return to commit, or throw');
      }
      const context = this.#newContext({ signal: options.signal });
      await this.#control(control, context).finally(() => context.end());
      const command = action.split(' ')[0].toUpperCase() as Command;
      return new RowStream(context, { columns: [], command }, options);
    });
  }

  /** Commits what `body` does through the calls that it is given, unless it throws. */
  transact<T>(body: (calls: CallQueue) => T | Promise<T>, { signal }: WorkOptions): Promise<T> {
    return this.#tracked(async () => {
      if (this.#transaction) throw new InputError('transactions do not nest: use SAVEPOINT');
      const calls = new CallQueue(this.shared, true);
      const end = (action: 'commit' | 'rollback'): Promise<void> => {
        const context = this.#newContext({ signal });
        calls.#isClosed = true;
        return calls.#control({ action }, context).finally(() => context.end());
      };
      let value: T;
      try {
        const context = this.#newContext({ signal });
        await calls
          .#control({ action: 'begin', readOnly: false }, context)
          .finally(() => context.end());
        value = await body(calls);
      } catch (error) {
        if (calls.#transaction) await end('rollback');
        throw error;
      }
      await end('commit');
      return value;
    });
  }

  /** Waits for running calls, rolls back an open transaction, and finishes unread results. */
  async close(): Promise<void> {
    if (this.#isClosed || this.isScoped) return;
    const rollback = this.#transaction && this.control({ action: 'rollback' }, {});
    this.#isClosed = true;
    await Promise.allSettled([rollback, ...this.#running]);
    await Promise.allSettled([...this.shared.unfinished.keys()].map((result) => result.close()));
    await this.shared.connection.store.close?.();
  }

  async #control(control: TransactionControl, context: CallContext): Promise<void> {
    const transaction = this.#transaction;
    const warn = this.shared.settings.onWarning;
    if (control.action === 'begin') {
      if (transaction) return warn?.('a transaction is open already');
      return this.#begin(new OpenTransaction(control.readOnly), context);
    }
    if (!('name' in control)) {
      if (!transaction) return warn?.('no transaction is open');
      this.#transaction = undefined;
      return transaction.lock.run(() => this.#end(transaction, control.action, context));
    }
    if (!transaction) throw new InputError('savepoints need a transaction: BEGIN one first');
    return within(transaction, context.options.signal, () => {
      if (control.action === 'rollback to') return transaction.rollBackTo(control.name);
      checkSound(transaction);
      return transaction[control.action](control.name);
    });
  }

  async #begin(transaction: OpenTransaction, context: CallContext): Promise<void> {
    this.#transaction = transaction;
    // Asked for at once, so that the transaction keeps its place among the writes.
    const locked = transaction.isReadOnly
      ? undefined
      : this.#acquireWriteLock(context.options.signal);
    locked?.catch(() => undefined);
    try {
      await within(transaction, undefined, async () => {
        if (locked) {
          const release = await locked;
          this.shared.writer = { transaction, release };
        }
        await context.guard(() => context.begin());
        transaction.begin(context.manifest);
      });
    } catch (error) {
      // Calls that were queued behind it fail, and do not run as if there were no transaction.
      if (this.#transaction === transaction) this.#transaction = undefined;
      this.#releaseWriteLock(transaction);
      throw error;
    }
  }

  async #end(
    transaction: OpenTransaction,
    action: 'commit' | 'rollback',
    context: CallContext,
  ): Promise<void> {
    await transaction.end(action);
    const { failure } = transaction;
    try {
      if (action === 'commit' && !failure) {
        return await context.guard(() => transaction.commit(context));
      }
      // These may be reading pages that are about to be removed.
      const results = [...this.shared.unfinished].filter(([, of]) => of === transaction);
      await Promise.allSettled(results.map(([result]) => result.close()));
      // Whatever cannot be removed now is left to `gc`.
      await transaction.rollBack(context).catch(() => undefined);
    } finally {
      this.#releaseWriteLock(transaction);
    }
    if (action === 'commit') {
      throw new InputError('a statement in the transaction failed, so it was rolled back', failure);
    }
  }

  #releaseWriteLock(transaction: OpenTransaction): void {
    const { writer } = this.shared;
    if (writer?.transaction !== transaction) return;
    this.shared.writer = undefined;
    writer.release();
  }

  /**
   * A transaction whose function or input awaits a write made outside it would wait for ever. So a
   * write gives up once the transaction ahead of it has been idle for `waitMs`.
   */
  async #acquireWriteLock(signal: AbortSignal | undefined): Promise<() => void> {
    const { writeLock, settings } = this.shared;
    const { waitMs = IDLE_WAIT_MS } = settings;
    const patience = new AbortController();
    const watch = setInterval(
      () => {
        const idleMs = this.shared.writer?.transaction.idleMs;
        if (idleMs !== undefined && idleMs >= waitMs) {
          patience.abort(new ConflictError(WAITED_IN_VAIN));
        }
      },
      Math.min(1000, Math.max(50, waitMs)),
    );
    return writeLock.acquire(signal, patience.signal).finally(() => clearInterval(watch));
  }

  #newContext(options: WorkOptions, transaction?: OpenTransaction): CallContext {
    return new CallContext(this.shared.connection, this.shared.settings, options, transaction);
  }

  /** Starts a call that `close` will wait for. */
  #tracked<T>(call: () => Promise<T>): Promise<T> {
    if (this.#isClosed) {
      const message = this.isScoped ? 'the transaction has ended' : 'the vault is closed';
      return Promise.reject(new InputError(message));
    }
    const running = call()
      .catch(rethrowInLibraryTerms)
      .finally(() => this.#running.delete(running));
    this.#running.add(running);
    return running;
  }
}

/**
 * Runs one step of a transaction under its lock. The failure is noted before the next can start.
 */
async function within<T>(
  transaction: OpenTransaction,
  signal: AbortSignal | undefined,
  step: () => T | Promise<T>,
): Promise<T> {
  const release = await transaction.lock.acquire();
  try {
    signal?.throwIfAborted();
    return await transaction.work(step);
  } catch (cause) {
    transaction.failure ??= { cause };
    throw cause;
  } finally {
    release();
  }
}

function checkSound({ failure }: OpenTransaction): void {
  if (!failure) return;
  throw new InputError('an earlier statement failed: the transaction takes only ROLLBACK', failure);
}
