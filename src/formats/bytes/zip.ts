/** The members of a ZIP archive, each unpacked as a stream. yauzl reads the directory. */
import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { HushtableError, InputError } from '../../errors.js';
import { formatCount } from '../../units.js';
import { reasonOf, shown } from '../messages.js';
import type { ReadContext } from '../context.js';
import { BATCH_BYTES } from '../records.js';
import type { Chunks } from './chunks.js';
import { unreadableDocument } from './detect.js';
import { checkExpansion, inflated } from './inflate.js';
import type { RandomAccess } from './input.js';

const MAX_MEMBERS = 10_000;
const MAX_NAME_BYTES = 1024;
const [STORED, DEFLATED] = [0, 8];
const UNPACK = 'unpack it first';

export interface Member {
  name: string;
  size: number;
  chunks: Chunks;
}

class SliceReader extends yauzl.RandomAccessReader {
  constructor(private readonly random: RandomAccess) {
    super();
  }

  override read(
    into: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, bytesRead?: number) => void,
  ): void {
    if (position + length > this.random.size) return done(new Error('it ends too early'));
    this.random
      .slice(position, position + length)
      .then((bytes) => done(null, bytes.copy(into, offset)), done);
  }
}

/**
 * The files in the archive. Their declared sizes are checked against the limit on expansion here,
 * and against the data as it is unpacked.
 */
export async function zipMembers(
  random: RandomAccess,
  head: Buffer,
  { signal, onProgress }: ReadContext,
): Promise<Member[]> {
  const zip = await explained(head, () =>
    yauzl.fromRandomAccessReaderPromise(new SliceReader(random), random.size, {
      autoClose: false,
      decodeStrings: false,
    }),
  );
  if (zip.entryCount > MAX_MEMBERS) {
    throw new InputError(`the archive has over ${formatCount(MAX_MEMBERS)} members; ${UNPACK}`);
  }

  function member(entry: yauzl.Entry): Member {
    const { generalPurposeBitFlag: flags, fileNameRaw, extraFields } = entry;
    if (fileNameRaw.length > MAX_NAME_BYTES) throw new Error("a member's name is too long");
    const name = yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, false);
    const { compressedSize, uncompressedSize: size, compressionMethod: method } = entry;
    // The entry's comment and extra fields may be large, and are not needed again.
    const { relativeOffsetOfLocalHeader, crc32: wanted } = entry;
    const place = { relativeOffsetOfLocalHeader, compressedSize } as yauzl.Entry;
    const isEncrypted = entry.isEncrypted();

    async function* packed(): AsyncGenerator<Buffer> {
      const { fileDataStart: start } = await explained(head, () =>
        zip.readLocalFileHeaderPromise(place, { minimal: true }),
      );
      for (let at = start; at < start + compressedSize; at += BATCH_BYTES) {
        onProgress?.(at, random.size);
        yield await random.slice(at, Math.min(at + BATCH_BYTES, start + compressedSize));
      }
    }
    async function* chunks(): AsyncGenerator<Buffer> {
      if (isEncrypted || (method !== STORED && method !== DEFLATED)) {
        const problem = isEncrypted ? 'has a password' : 'is packed by another method than deflate';
        throw new InputError(`the archive's member ${shown(name)} ${problem}; ${UNPACK}`);
      }
      let [length, checksum] = [0, 0];
      for await (const chunk of method === STORED ? packed() : inflated(packed, 'ZIP')()) {
        signal?.throwIfAborted();
        length += chunk.length;
        if (length > size) break;
        checksum = crc32(chunk, checksum);
        yield chunk;
      }
      if (length === size && checksum === wanted) return;
      const what = length === size ? 'checksum' : 'size';
      throw new InputError(`the ZIP data is damaged: ${shown(name)} has the wrong ${what}`);
    }
    return { name, size, chunks };
  }

  const members: Member[] = [];
  await explained(head, async () => {
    for await (const entry of zip.eachEntry()) members.push(member(entry));
  });
  const total = members.reduce((sum, { size }) => sum + size, 0);
  checkExpansion('the archive or workbook', random.size, total, 'unpack it, or save it as CSV');
  return members.filter(({ name }) => !name.endsWith('/'));
}

async function explained<T>(head: Buffer, step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    if (error instanceof HushtableError) throw error;
    const isDocument = /\[Content_Types\]|xl\/|_rels\//.test(head.toString('latin1', 0, 4096));
    if (isDocument) throw unreadableDocument('is damaged or cut short');
    throw new InputError(`the ZIP data is damaged or cut short: ${reasonOf(error)}`);
  }
}
