import { SEAL_OVERHEAD, type Sealer } from '../crypto/sealer.js';
import { release } from '../store/buffers.js';
import type { Channel } from '../store/channel.js';

/** A place for one call's temporary objects: a prefix, and a key that dies with the call. */
export interface Scratch {
  channel: Channel;
  sealer: Sealer;
  /** Ends with a slash. */
  prefix: string;
}

/**
 * The linear ORAM: sealed blocks of one size, hidden by touching them in an order that is fixed in
 * advance. It is the cheapest ORAM when every block is wanted.
 *
 * The caller's schedule says how often each block has been written; that count is its `version`.
 */
export class LinearOram {
  constructor(
    private readonly scratch: Scratch,
    private readonly label: string,
    readonly blocks: number,
    readonly blockBytes: number,
  ) {}

  /** `plain` may be reused as soon as the call returns. */
  write(block: number, plain: Uint8Array, version = 0): Promise<void> {
    if (plain.length !== this.blockBytes) throw new RangeError('blocks are of one size');
    const name = this.#name(block);
    const { channel, sealer } = this.scratch;
    const sealed = sealer.seal(
      `${name}@${version}`,
      plain,
      channel.lend(plain.length + SEAL_OVERHEAD),
    );
    return channel.write(name, sealed, true);
  }

  async read(block: number, version = 0): Promise<Uint8Array> {
    const name = this.#name(block);
    const sealed = await this.scratch.channel.read(name, this.blockBytes + SEAL_OVERHEAD);
    return this.#open(name, version, sealed);
  }

  /** The given blocks, or all of them, in order, with `ahead` reads under way behind the caller. */
  async *readEach(
    ahead: number,
    versionOf: (block: number) => number = () => 0,
    blocks: Iterable<number> = this.#all(),
  ): AsyncGenerator<[block: number, plain: Uint8Array]> {
    const { channel } = this.scratch;
    for await (const [{ name, block }, sealed] of channel.readAhead(this.#reads(blocks), ahead)) {
      yield [block, this.#open(name, versionOf(block), sealed)];
    }
  }

  /** Removes every block, for `removals(blocks)`. */
  destroy(): Promise<void> {
    return this.scratch.channel.remove(this.#names());
  }

  #open(name: string, version: number, sealed: Uint8Array): Uint8Array {
    const plain = this.scratch.sealer.open(`${name}@${version}`, sealed);
    release(sealed);
    return plain;
  }

  #name(block: number): string {
    return `${this.scratch.prefix}${this.label}/${block}`;
  }

  *#all(): Generator<number> {
    for (let block = 0; block < this.blocks; block++) yield block;
  }

  *#names(): Generator<string> {
    for (const block of this.#all()) yield this.#name(block);
  }

  *#reads(blocks: Iterable<number>): Generator<{ name: string; length: number; block: number }> {
    const length = this.blockBytes + SEAL_OVERHEAD;
    for (const block of blocks) yield { name: this.#name(block), length, block };
  }
}
