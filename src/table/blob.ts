/** Small things that belong to a table, an index or a saved result, each sealed whole. */
import { deriveKey, SEAL_OVERHEAD, Sealer } from '../crypto/sealer.js';
import { IntegrityError } from '../errors.js';
import type { Channel } from '../store/channel.js';
import { reads, traffic, writes, type Traffic } from '../store/traffic.js';

export type BlobLabel = 'root' | 'spill' | 'sketch' | 'changes';

/** The blobs `blobs/<id>/<label>`. An empty one is not stored. */
export class Blobs {
  readonly #sealer: Sealer;

  constructor(
    private readonly channel: Channel,
    masterKey: Uint8Array,
    private readonly id: string,
  ) {
    this.#sealer = new Sealer(deriveKey(masterKey, `blobs/${id}`));
  }

  /**
   * The blob's objects. Without its `changes` no row of a table could be trusted, so it has a twin.
   */
  namesOf(label: BlobLabel): string[] {
    const name = `blobs/${this.id}/${label}`;
    return label === 'changes' ? [name, `${name}-twin`] : [name];
  }

  async write(label: BlobLabel, plain: Uint8Array): Promise<void> {
    if (plain.length === 0) return;
    await this.writeCopies(this.namesOf(label), plain);
  }

  /** A twin is fetched only if the first copy is damaged or missing. */
  async read(label: BlobLabel, length: number): Promise<Uint8Array> {
    if (length === 0) return new Uint8Array(0);
    const names = this.namesOf(label);
    if (names.length === 1) return this.#open(names[0], length);
    const plain =
      (await this.readCopy(names[0], length)) ?? (await this.readCopy(names[1], length));
    if (plain) return plain;
    throw new IntegrityError(`${names[0]} and its twin are both damaged or missing`);
  }

  async writeCopies(names: readonly string[], plain: Uint8Array): Promise<void> {
    for (const name of names) await this.channel.write(name, this.#sealer.seal(name, plain), false);
    await this.channel.flush();
  }

  /** One of a blob's objects. Undefined if it is damaged or missing. */
  async readCopy(name: string, length: number): Promise<Uint8Array | undefined> {
    try {
      return await this.#open(name, length);
    } catch (error) {
      if (error instanceof IntegrityError) return undefined;
      throw error;
    }
  }

  async #open(name: string, length: number): Promise<Uint8Array> {
    return this.#sealer.open(name, await this.channel.read(name, length + SEAL_OVERHEAD));
  }
}

/** For one copy of a blob. */
export function blobTraffic(direction: 'read' | 'write', length: number): Traffic {
  if (length === 0) return traffic();
  return (direction === 'read' ? reads : writes)(1, length + SEAL_OVERHEAD);
}
