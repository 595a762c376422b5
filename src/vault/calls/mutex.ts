/** A queue in which calls take turns, in the order in which they asked. */
export class Mutex {
  #last: Promise<void> = Promise.resolve();

  /**
   * Joins the queue at once, and resolves to the function that ends the turn. If one of the signals
   * aborts first, it rejects with that signal's reason, and the turn passes to the next.
   */
  acquire(...signals: (AbortSignal | undefined)[]): Promise<() => void> {
    const before = this.#last;
    let end!: () => void;
    const ended = new Promise<void>((resolve) => (end = resolve));
    this.#last = before.then(() => ended);
    const given = signals.filter((signal) => signal !== undefined);
    return new Promise((resolve, reject) => {
      const stopListening = (): void => {
        for (const signal of given) signal.removeEventListener('abort', giveUp);
      };
      const giveUp = (): void => {
        stopListening();
        end();
        reject(given.find((signal) => signal.aborted)!.reason as Error);
      };
      if (given.some((signal) => signal.aborted)) return giveUp();
      for (const signal of given) signal.addEventListener('abort', giveUp);
      void before.then(() => {
        stopListening();
        resolve(end);
      });
    });
  }

  /** Runs `work` in its turn. */
  async run<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const end = await this.acquire(signal);
    try {
      return await work();
    } finally {
      end();
    }
  }
}
