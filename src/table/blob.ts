/** Small things that belong to a table, an index or a saved result: one sealed object each. */
import { deriveKey, SEAL_OVERHEAD, Sealer } from '../crypto/sealer.js';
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

  async write(label: BlobLabel, plain: Uint8Array): Promise<void> {
    if (plain.length === 0) return;
    const name = `blobs/${this.id}/${label}`;
    await this.channel.write(name, this.#sealer.seal(name, plain), false);
    await this.channel.flush();
  }

  async read(label: BlobLabel, length: number): Promise<Uint8Array> {
    if (length === 0) return new Uint8Array(0);
    const name = `blobs/${this.id}/${label}`;
    return this.#sealer.open(name, await this.channel.read(name, length + SEAL_OVERHEAD));
  }
}

export function blobTraffic(direction: 'read' | 'write', length: number): Traffic {
  if (length === 0) return traffic();
  return (direction === 'read' ? reads : writes)(1, length + SEAL_OVERHEAD);
}
