import type { Scratch } from '../../oram/linear.js';
import { release } from '../../store/buffers.js';
import type { ReadRequest } from '../../store/channel.js';
import { objectCount, placeOf, type Parts } from '../../plan/sort.js';

/** Parts in scratch objects. Each is sealed alone under its number, so that it can be read alone. */
export class PartStore {
  #written = 0;
  #object: Uint8Array | undefined;

  /** No two stores of one call may have the same `label`. */
  constructor(
    private readonly scratch: Scratch,
    private readonly label: string,
    private readonly parts: Parts,
  ) {}

  /** Adds the next part. After the last, every object has been stored. */
  async write(plain: Uint8Array): Promise<void> {
    const { channel, sealer } = this.scratch;
    const { count, sealedBytes } = this.parts;
    const part = this.#written++;
    const { object: number, offset, objectBytes } = placeOf(this.parts, part);
    const name = this.#name(number);
    const object = (this.#object ??= channel.lend(objectBytes));
    sealer.seal(`${name}#${part}`, plain, object.subarray(offset, offset + sealedBytes));
    if (offset + sealedBytes < object.length) return;
    this.#object = undefined;
    await channel.write(name, object, true);
    if (this.#written === count) await channel.flush();
  }

  /**
   * Seen as a table with `width` parts in each row, the parts of the columns from `first` to `end`,
   * one column after another. Each is valid until the next is asked for.
   */
  async *readAcross(width: number, first = 0, end = width): AsyncGenerator<Uint8Array> {
    const { channel, sealer } = this.scratch;
    const requests = this.#requests(width, first, end);
    for await (const [{ name, part }, sealed] of channel.readAhead(requests, this.parts.ahead)) {
      const plain = sealer.open(`${name}#${part}`, sealed);
      release(sealed);
      yield plain;
      release(plain);
    }
  }

  destroy(): Promise<void> {
    return this.scratch.channel.remove(this.#names());
  }

  *#requests(width: number, first: number, end: number): Generator<PartRequest> {
    for (let column = first; column < end; column++) {
      for (let part = column; part < this.parts.count; part += width) {
        const { object, offset } = placeOf(this.parts, part);
        yield { name: this.#name(object), offset, length: this.parts.sealedBytes, part };
      }
    }
  }

  *#names(): Generator<string> {
    for (let object = 0; object < objectCount(this.parts); object++) yield this.#name(object);
  }

  #name(object: number): string {
    return `${this.scratch.prefix}${this.label}/${object}`;
  }
}

interface PartRequest extends ReadRequest {
  part: number;
}
