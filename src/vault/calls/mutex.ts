/** A lock that callers get in the order in which they asked. */
export class Mutex {
  #last: Promise<void> = Promise.resolve();

  /**
   * Joins the queue at once, and resolves to the function that releases the lock. If one of the signals
   * aborts first, it rejects with that signal's reason, and the next caller moves up.
   */
  acquire(...signals: (AbortSignal | undefined)[]): Promise<() => void> {
    const before = this.#last;
    let release!: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    this.#last = before.then(() => released);
    const given = signals.filter((signal) => signal !== undefined);
    return new Promise((resolve, reject) => {
      const stopListening = (): void => {
        for (const signal of given) signal.removeEventListener('abort', giveUp);
      };
      const giveUp = (): void => {
        stopListening();
        release();
        reject(given.find((signal) => signal.aborted)!.reason as Error);
      };
      if (given.some((signal) => signal.aborted)) return giveUp();
      for (const signal of given) signal.addEventListener('abort', giveUp);
      void before.then(() => {
        stopListening();
        resolve(release);
      });
    });
  }

  /** Runs `work` while holding the lock. */
  async run<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const release = await this.acquire(signal);
    try {
      return await work();
    } finally {
      release();
    }
  }
}
