import { open, rm, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { randomId } from '../../../crypto/random.js';
import { generateKey, Sealer } from '../../../crypto/sealer.js';

/**
 * Keeps items to be read again in order: the last in memory, and the others in a file with no name,
 * sealed under a key that dies with the command.
 */
export class SealedSpool<T> {
  readonly #sealer = new Sealer(generateKey());
  readonly #lengths: number[] = [];
  #file: FileHandle | undefined;
  #last: T | undefined;

  constructor(private readonly folder: string) {}

  async add(item: T): Promise<void> {
    if (this.#last !== undefined) {
      const sealed = this.#sealer.seal(`spool#${this.#lengths.length}`, serialize(this.#last));
      this.#file ??= await this.#open();
      await this.#file.appendFile(sealed);
      this.#lengths.push(sealed.length);
    }
    this.#last = item;
  }

  async *items(): AsyncGenerator<T> {
    let position = 0;
    for (const [i, length] of this.#lengths.entries()) {
      const { buffer } = await this.#file!.read(new Uint8Array(length), 0, length, position);
      position += length;
      yield deserialize(this.#sealer.open(`spool#${i}`, buffer)) as T;
    }
    if (this.#last !== undefined) yield this.#last;
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }

  async #open(): Promise<FileHandle> {
    const path = join(this.folder, `.hushtable-${randomId()}.spool`);
    const file = await open(path, 'ax+', 0o600);
    await rm(path);
    return file;
  }
}
