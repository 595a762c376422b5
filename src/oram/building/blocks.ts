/** The blocks that a caller gives a build, and the checks on them. */
import { InputError } from '../../errors.js';
import { formatCount } from '../../units.js';

export type Blocks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Hands each block to `take`, waiting whenever it says to. Their size and number must be right. */
export async function countedBlocks(
  shape: { blocks: number; blockBytes: number },
  blocks: Blocks,
  take: (block: Uint8Array, address: number) => Promise<void> | undefined,
): Promise<void> {
  const wrongCount = (found: string): InputError =>
    new InputError(`expected ${formatCount(shape.blocks)} blocks, but there are ${found}`);
  let address = 0;
  for await (const block of blocks) {
    if (address === shape.blocks) throw wrongCount('more');
    checkBlock(shape, block);
    const writing = take(block, address++);
    if (writing !== undefined) await writing;
  }
  if (address < shape.blocks) throw wrongCount(`only ${formatCount(address)}`);
}

export function checkBlock({ blockBytes }: { blockBytes: number }, block: unknown): void {
  if (block instanceof Uint8Array && block.length === blockBytes) return;
  throw new InputError(`a block must be a Uint8Array of ${formatCount(blockBytes)} bytes`);
}
