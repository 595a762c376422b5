import { generateKey, SEAL_OVERHEAD, Sealer } from '../../crypto/sealer.js';
import { removalRoundTrips, type Channel } from '../../store/channel.js';
import { reads, removals, repeated, traffic, writes, type Traffic } from '../../store/traffic.js';
import { clamp } from '../../units.js';
import { readNumber, writeNumber } from '../little-endian.js';
import { oramMemory } from '../planning/footprint.js';
import type { OramGeometry } from '../layout.js';
import { LinearOram } from '../linear.js';
import type { NodeId } from '../access/nodes.js';
import { newReplacedPrefix, nodeName, VERSION_BYTES } from './names.js';

const ID_BYTES = 8 + VERSION_BYTES;

/** A page takes a twentieth of the ORAM's memory at most, once that is over 128 KiB. */
function idsAPage(geometries: readonly OramGeometry[]): number {
  return clamp(Math.floor(oramMemory(geometries) / 512), 256, 4000);
}

export function replacedPageBytes(geometries: readonly OramGeometry[]): number {
  return idsAPage(geometries) * ID_BYTES;
}

/** Noting `nodes` nodes, then removing them along with `others` other objects. */
export function replacedCost(
  geometries: readonly OramGeometry[],
  nodes: number,
  others: number,
): { traffic: Traffic; roundTrips: number } {
  const ids = idsAPage(geometries);
  const pages = Math.floor(nodes / ids);
  const rest = (nodes % ids) + others + pages;
  const sealed = ids * ID_BYTES + SEAL_OVERHEAD;
  const eachPage = traffic(writes(1, sealed), reads(1, sealed), removals(ids));
  return {
    traffic: traffic(repeated(pages, eachPage), removals(rest)),
    roundTrips: pages * (1 + removalRoundTrips(ids)) + removalRoundTrips(rest),
  };
}

/**
 * The nodes that a session has replaced, which may go once it commits. Full pages of the list are
 * kept in the store, so that a long session takes no more memory than a short one.
 */
export class ReplacedNodes {
  readonly #ids: number;
  readonly #page: Uint8Array;
  readonly #pagePrefix: string;
  readonly #pages: LinearOram;
  #count = 0;

  constructor(
    private readonly channel: Channel,
    private readonly prefix: string,
    logNumber: number,
    geometries: readonly OramGeometry[],
  ) {
    this.#ids = idsAPage(geometries);
    this.#page = new Uint8Array(this.#ids * ID_BYTES);
    this.#pagePrefix = newReplacedPrefix(prefix, logNumber);
    const scratch = { channel, sealer: new Sealer(generateKey()), prefix: this.#pagePrefix };
    this.#pages = new LinearOram(scratch, 'page', Infinity, this.#page.length);
  }

  async add({ tree, tier, number, version }: NodeId): Promise<void> {
    const at = (this.#count % this.#ids) * ID_BYTES;
    writeNumber(this.#page, at, 3, tree);
    writeNumber(this.#page, at + 3, 1, tier);
    writeNumber(this.#page, at + 4, 4, number);
    this.#page.set(version, at + 8);
    this.#count++;
    const pageIsFull = this.#count % this.#ids === 0;
    if (pageIsFull) await this.#pages.write(this.#count / this.#ids - 1, this.#page);
  }

  async removeWith(others: Iterable<string>): Promise<void> {
    const pages = Math.floor(this.#count / this.#ids);
    for (let page = 0; page < pages; page++) {
      await this.channel.remove(this.#names(await this.#pages.read(page), this.#ids));
    }
    await this.channel.remove(this.#rest(others, pages));
  }

  *#rest(others: Iterable<string>, pages: number): Generator<string> {
    yield* others;
    yield* this.#names(this.#page, this.#count % this.#ids);
    for (let page = 0; page < pages; page++) yield `${this.#pagePrefix}page/${page}`;
  }

  *#names(page: Uint8Array, count: number): Generator<string> {
    for (let at = 0; at < count * ID_BYTES; at += ID_BYTES) {
      yield nodeName(this.prefix, {
        tree: readNumber(page, at, 3),
        tier: page[at + 3],
        number: readNumber(page, at + 4, 4),
        version: page.subarray(at + 8, at + ID_BYTES),
      });
    }
  }
}
