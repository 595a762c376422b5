import type { Spool } from '../../formats/source.js';
import { LinearOram } from '../../oram/linear.js';
import { MiB } from '../../units.js';
import type { CallContext } from '../calls/context.js';

/**
 * Keeps input that cannot be read twice: a little in memory, the rest sealed in scratch objects.
 */
export class RemoteSpool implements Spool {
  readonly #blockBytes: number;
  #tail: Uint8Array | undefined;
  #used = 0;
  #stored = 0;

  constructor(private readonly context: CallContext) {
    this.#blockBytes = Math.floor(Math.min(context.budget / 8, 4 * MiB));
  }

  async write(chunk: Uint8Array): Promise<void> {
    this.#tail ??= new Uint8Array(this.#blockBytes);
    for (let at = 0; at < chunk.length;) {
      const part = chunk.subarray(at, at + this.#blockBytes - this.#used);
      this.#tail.set(part, this.#used);
      at += part.length;
      this.#used += part.length;
      if (this.#used < this.#blockBytes) continue;
      await this.#blocks().write(this.#stored++, this.#tail);
      this.#used = 0;
    }
  }

  async *read(): AsyncGenerator<Uint8Array> {
    for await (const [, block] of this.#blocks().readEach(1)) yield block;
    if (this.#used > 0) yield this.#tail!.slice(0, this.#used);
  }

  destroy(): Promise<void> {
    return this.#blocks().destroy();
  }

  #blocks(): LinearOram {
    return new LinearOram(this.context.scratch, 'spool', this.#stored, this.#blockBytes);
  }
}
