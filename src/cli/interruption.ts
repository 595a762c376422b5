/** Ctrl-C and its kin. The first signal lets the command clean up, and a second ends it at once. */
import { rmSync } from 'node:fs';
import { Watchdog } from './watchdog.js';

const STATUSES = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };
/** A launcher such as npx passes on the Ctrl-C that the terminal has already sent. */
const ECHO_MS = 200;
/** A statement that has run for this long no longer notices the cost of starting the watchdog. */
const UNWATCHED_MS = 250;

class Interruption {
  /** The exit status, once a signal has come. */
  status: number | undefined;
  readonly #command = new AbortController();
  #isListening = false;
  #statement: AbortController | undefined;
  #watchdog: Watchdog | undefined;
  #lastSignalAt = -Infinity;
  readonly #drafts = new Set<string>();

  /** Aborts when the whole command is to end, once `listen` has been called. */
  get signal(): AbortSignal {
    return this.#command.signal;
  }

  /** From here on, a signal aborts `signal` instead of killing the process. */
  listen(): void {
    if (this.#isListening) return;
    this.#isListening = true;
    for (const [name, status] of Object.entries(STATUSES)) {
      process.on(name, () => this.#signalled(status));
    }
  }

  /** Also aborts when only the shell's running statement is to end. */
  get statementSignal(): AbortSignal {
    return this.#statement?.signal ?? this.signal;
  }

  /** Settles as `work` does, or rejects as soon as `statementSignal` aborts. */
  race<T>(work: Promise<T>): Promise<T> {
    const signal = this.statementSignal;
    return new Promise((resolve, reject) => {
      const stop = (): void => reject(signal.reason as Error);
      if (signal.aborted) stop();
      signal.addEventListener('abort', stop);
      void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', stop));
    });
  }

  /** While `work` runs, Ctrl-C cancels it and leaves the command running. False if it did. */
  async cancellable(work: () => Promise<void>): Promise<boolean> {
    const { signal } = (this.#statement = new AbortController());
    try {
      await work();
    } catch (error) {
      if (error !== signal.reason || this.signal.aborted) throw error;
    } finally {
      this.#statement = undefined;
    }
    return !signal.aborted;
  }

  /** As `listen`, and Ctrl-C is heard even in the middle of a long computation. */
  watch({ isInteractive }: { isInteractive: boolean }): void {
    // The handlers come first, or setting them would displace the watchdog's.
    this.listen();
    this.#watchdog ??= new Watchdog(isInteractive, () => this.#signalled(STATUSES.SIGINT));
    this.#watchdog.setDrafts([...this.#drafts]);
  }

  /**
   * For work with nothing to clean up. The watchdog takes longer to start than a small query to
   * run, so it starts only if the work goes on. Until then, a signal kills the process.
   */
  watchLater(): void {
    setTimeout(() => this.watch({ isInteractive: false }), UNWATCHED_MS).unref();
  }

  /** Marks a half-written file for removal at a forced exit. The result takes the mark off. */
  removeAtForcedExit(path: string | undefined): () => void {
    if (path === undefined) return () => undefined;
    this.#drafts.add(path);
    this.#watchdog?.setDrafts([...this.#drafts]);
    return () => void this.#drafts.delete(path);
  }

  #signalled(status: number): void {
    const now = performance.now();
    const sinceLast = now - this.#lastSignalAt;
    this.#lastSignalAt = now;
    const statement = this.#statement;
    const isCtrlC = status === STATUSES.SIGINT;
    if (isCtrlC && sinceLast < ECHO_MS) return;
    if (this.status !== undefined || statement?.signal.aborted) {
      for (const path of this.#drafts) rmSync(path, { force: true });
      process.exit(status);
    }
    statement?.abort();
    if (statement && isCtrlC) return;
    this.status = status;
    this.#command.abort();
  }
}

export const interruption = new Interruption();
