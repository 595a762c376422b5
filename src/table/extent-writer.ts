import type { Sealer } from '../crypto/sealer.js';
import type { Channel } from '../store/channel.js';
import { objectName, pagesWithin, sealedPageBytes, type Extent } from './layout.js';
import { PageBuilder, type BuiltPage } from './codecs/page-builder.js';
import { extentSealer, pagePlace } from './scan.js';
import type { ColumnType, Row } from './schema.js';
import { ShapeTally } from './shape.js';
import { InputError } from '../errors.js';

export interface ExtentTarget {
  id: string;
  masterKey: Uint8Array;
  channel: Channel;
  pageBytes: number;
  budget: number;
  /** A bound on the pages, where one is known, so that no room is set aside for a whole object. */
  mostPages?: number;
}

export interface WrittenExtent {
  extent: Extent;
  tally: ShapeTally;
}

/** Seals pages one by one, and stores them many to an object. */
export class ExtentWriter {
  readonly #extent: Extent;
  readonly #sealer: Sealer;
  readonly #tally: ShapeTally;
  #object: Uint8Array | undefined;

  constructor(private readonly target: ExtentTarget) {
    const { id, masterKey, pageBytes, budget } = target;
    this.#extent = { id, pages: 0, pagesPerObject: pagesWithin(budget / 4, pageBytes) };
    this.#sealer = extentSealer(masterKey, id);
    this.#tally = new ShapeTally(pageBytes);
  }

  async add(page: BuiltPage): Promise<void> {
    const { pages, pagesPerObject } = this.#extent;
    const size = sealedPageBytes(this.target);
    const index = pages % pagesPerObject;
    const name = objectName(this.#extent, Math.floor(pages / pagesPerObject));
    this.#object ??= new Uint8Array(
      Math.min(pagesPerObject, this.target.mostPages ?? Infinity) * size,
    );
    const out = this.#object.subarray(index * size, (index + 1) * size);
    this.#sealer.seal(pagePlace(name, index), page.bytes, out);
    this.#tally.addPage(page.rowWidths);
    this.#extent.pages++;
    if (index + 1 === pagesPerObject) await this.#store();
  }

  async finish(): Promise<WrittenExtent> {
    await this.#store();
    await this.target.channel.flush();
    return { extent: this.#extent, tally: this.#tally };
  }

  async #store(): Promise<void> {
    if (!this.#object) return;
    const { pages, pagesPerObject } = this.#extent;
    const name = objectName(this.#extent, Math.floor((pages - 1) / pagesPerObject));
    const used = (((pages - 1) % pagesPerObject) + 1) * sealedPageBytes(this.target);
    const data = this.#object.subarray(0, used);
    this.#object = undefined;
    await this.target.channel.write(name, data, false);
  }
}

/** Stores rows in as few pages as hold them. */
export async function writeExtent(
  target: ExtentTarget,
  types: readonly ColumnType[],
  batches: AsyncIterable<Iterable<Row>> | Iterable<Iterable<Row>>,
): Promise<WrittenExtent> {
  const writer = new ExtentWriter(target);
  const builder = new PageBuilder(types, target.pageBytes);
  for await (const rows of batches) {
    for (const row of rows) {
      if (builder.add(row)) continue;
      await writer.add(builder.finish());
      if (!builder.add(row)) throw new InputError('the input changed while it was being read');
    }
  }
  if (builder.rowCount > 0) await writer.add(builder.finish());
  return writer.finish();
}
