/**
 * Unpacks Zstandard (RFC 8878). fzstd decodes the blocks. It would take any window, unpack all that
 * it is given at once and ignore the checksum, so the frames are walked here.
 */
import { Decompress } from 'fzstd';
import xxhash from 'xxhash-wasm';
import { InputError } from '../../errors.js';
import { asBuffer } from '../../store/node-buffers.js';
import { formatBytes, KiB, MiB } from '../../units.js';
import { reasonOf } from '../messages.js';
import { BATCH_BYTES } from '../records.js';
import { ChunkReader, type Chunks } from './chunks.js';
import { checkExpansion } from './inflate.js';

const MAGIC = 0xfd2fb528;
const MAX_WINDOW_BYTES = 32 * MiB;
const MAX_BLOCK_BYTES = 128 * KiB;
const RLE_BLOCK = 1;
const UNPACK = 'unpack it with zstd -dc, and pipe that in';

interface Frame {
  header: Buffer;
  windowBytes: number;
  hasChecksum: boolean;
}

export function unzstd(chunks: Chunks): Chunks {
  return async function* () {
    const hashes = await xxhash();
    const reader = new ChunkReader(chunks(), () => damaged('it ends inside a frame'));
    let work = 0;
    try {
      while (!(await reader.isAtEnd())) {
        const frame = await nextFrame(reader);
        if (!frame) continue;
        const hash = hashes.create64();
        const unpacked: Uint8Array[] = [];
        const decoder = new Decompress((block) => unpacked.push(block));
        let unsent = frame.header;
        for (let isLast = false; !isLast; unsent = Buffer.alloc(0)) {
          const header = await reader.take(3);
          const bits = header.readUIntLE(0, 3);
          isLast = (bits & 1) === 1;
          if (bits >> 3 > MAX_BLOCK_BYTES) throw damaged('a block is too large');
          const body = await reader.take(((bits >> 1) & 3) === RLE_BLOCK ? 1 : bits >> 3);
          const checksum = await reader.take(isLast && frame.hasChecksum ? 4 : 0);
          push(decoder, Buffer.concat([unsent, header, body, checksum]), isLast);
          // Each block also costs a copy of the window, however little it holds.
          work += unpacked.reduce((sum, { length }) => sum + length, frame.windowBytes / 1024);
          checkExpansion('the Zstandard data', reader.position, work, UNPACK);
          const bytes = Buffer.concat(unpacked.splice(0));
          hash.update(bytes);
          if (
            checksum.length > 0 &&
            checksum.readUInt32LE() !== Number(hash.digest() & 0xffffffffn)
          ) {
            throw damaged('the checksum is wrong');
          }
          for (let at = 0; at < bytes.length; at += BATCH_BYTES) {
            yield asBuffer(bytes.subarray(at, at + BATCH_BYTES));
          }
        }
      }
    } finally {
      await reader.close();
    }
  };
}

/** Undefined for a frame that is there to be skipped. */
async function nextFrame(reader: ChunkReader): Promise<Frame | undefined> {
  const magic = await reader.take(4);
  if (magic.readUInt32LE() >>> 4 === 0x184d2a5) {
    let left = (await reader.take(4)).readUInt32LE();
    while (left > 0) left -= (await reader.take(Math.min(left, BATCH_BYTES))).length;
    return undefined;
  }
  if (magic.readUInt32LE() !== MAGIC) throw damaged('something else follows a frame');
  const descriptor = await reader.take(1);
  const [flags] = descriptor;
  const isOneSegment = (flags & 0x20) !== 0;
  const window = await reader.take(isOneSegment ? 0 : 1);
  const dictionary = await reader.take([0, 1, 2, 4][flags & 3]);
  const size = await reader.take([Number(isOneSegment), 2, 4, 8][flags >> 6]);
  if (dictionary.some(Boolean))
    throw new InputError(`the Zstandard data needs a dictionary; ${UNPACK}`);
  const windowBytes = isOneSegment
    ? size.reduceRight((sum, byte) => 256 * sum + byte, 0)
    : 2 ** (10 + (window[0] >> 3)) * (1 + (window[0] & 7) / 8);
  if (windowBytes > MAX_WINDOW_BYTES) {
    throw new InputError(
      `the Zstandard data needs a window of over ${formatBytes(MAX_WINDOW_BYTES)}, which is the limit; ${UNPACK}`,
    );
  }
  const header = Buffer.concat([magic, descriptor, window, dictionary, size]);
  return { header, windowBytes, hasChecksum: (flags & 4) !== 0 };
}

function push(decoder: Decompress, bytes: Buffer, isLast: boolean): void {
  try {
    decoder.push(new Uint8Array(bytes), isLast);
  } catch (error) {
    throw damaged(reasonOf(error));
  }
}

function damaged(reason: string): InputError {
  return new InputError(`the Zstandard data is damaged or cut short: ${reason}`);
}
