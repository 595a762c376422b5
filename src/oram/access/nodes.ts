import { bytesToHex } from '@noble/hashes/utils.js';
import { SEAL_OVERHEAD, type Sealer } from '../../crypto/sealer.js';
import { release } from '../../store/buffers.js';
import type { Channel } from '../../store/channel.js';

export interface NodeId {
  tree: number;
  tier: number;
  number: number;
  version: Uint8Array;
}

/** Where the nodes of an ORAM's trees are kept. */
export interface NodeStore {
  /** The plaintexts, in order. `bytes` is the sealed size of each. */
  read(ids: readonly NodeId[], bytes: number): Promise<Uint8Array[]>;
  /** Uses up `plain` if `read` gave it. */
  write(id: NodeId, plain: Uint8Array): Promise<void>;
}

export interface NodeNaming {
  name(id: NodeId): string;
  sealer(version: Uint8Array): Sealer;
  scratch: boolean;
}

/** Nodes as sealed objects. One opens only under the version that its parent names. */
export class SealedNodes implements NodeStore {
  constructor(
    private readonly channel: Channel,
    private readonly naming: NodeNaming,
  ) {}

  async read(ids: readonly NodeId[], length: number): Promise<Uint8Array[]> {
    const requests = ids.map((id) => ({ name: this.naming.name(id), length, id }));
    const plains = [];
    for await (const [{ name, id }, sealed] of this.channel.readAhead(requests, ids.length)) {
      plains.push(this.naming.sealer(id.version).open(place(name, id), sealed));
      release(sealed);
    }
    return plains;
  }

  write(id: NodeId, plain: Uint8Array): Promise<void> {
    const name = this.naming.name(id);
    const sealed = this.naming.sealer(id.version).seal(place(name, id), plain);
    release(plain);
    return this.channel.write(name, sealed, this.naming.scratch);
  }
}

/**
 * Nodes for batches, on a channel whose window is open. A batch's writes leave together, in the
 * memory of the nodes that it read. The next read waits for them, unless they fit in `room`.
 */
export class BatchNodes implements NodeStore {
  #batch = { width: 0, room: 0 };
  #bytesWritten = 0;

  constructor(
    private readonly channel: Channel,
    private readonly nodes: NodeStore,
  ) {}

  /** Sets the width of the batches to come, and the memory that they leave spare. */
  expect(batch: { width: number; room: number }): void {
    this.#batch = batch;
  }

  async read(ids: readonly NodeId[], bytes: number): Promise<Uint8Array[]> {
    if (this.#bytesWritten > this.#batch.room) await this.channel.flush();
    const plains = await this.nodes.read(ids, bytes);
    // Whatever is still under way left before these reads did.
    await this.channel.flush();
    this.#bytesWritten = 0;
    // Any of the batch's accesses may be served from these nodes.
    this.channel.announce({ slots: this.#batch.width });
    return plains;
  }

  write(id: NodeId, plain: Uint8Array): Promise<void> {
    this.#bytesWritten += plain.length + SEAL_OVERHEAD;
    return this.nodes.write(id, plain);
  }
}

function place(name: string, { version }: NodeId): string {
  return `${name}@${bytesToHex(version)}`;
}

/** A copy of a child's version, from a parent's plaintext or in the client's list of roots. */
export function versionAt(versions: Uint8Array, child: number, size: number): Uint8Array {
  return versions.slice(child * size, (child + 1) * size);
}

export function fillVersions(versions: Uint8Array, count: number, version: Uint8Array): void {
  for (let child = 0; child < count; child++) versions.set(version, child * version.length);
}
