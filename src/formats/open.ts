/** Finds the reader for some bytes: unpacks them, decodes them and tells their format. */
import { InputError } from '../errors.js';
import { peek, type Chunks } from './bytes/chunks.js';
import { DecodedText } from './bytes/decode.js';
import { formatByName, isGzip, isParquet, isZip, isZstd } from './bytes/detect.js';
import { refuseForeign, textFormat, unreadableDocument } from './bytes/detect.js';
import { decoderFor } from './bytes/encodings.js';
import { inflated } from './bytes/inflate.js';
import { holdWhole, type ByteInput, type RandomAccess } from './bytes/input.js';
import type { InputFile } from './files/joined.js';
import type { InputFormat, ReadOptions } from './options.js';
import type { ReadContext } from './context.js';
import type { Records } from './records.js';

const HEAD_BYTES = 4096;

/**
 * Inside an archive, only a workbook may be another, so that expansion cannot compound without end.
 */
export async function openRecords(
  input: ByteInput,
  options: ReadOptions,
  context: ReadContext,
  isInArchive = false,
): Promise<Records> {
  let [head, bytes] = await peek(input.chunks, HEAD_BYTES);
  const unpacked = await unpack(head, bytes);
  if (unpacked) [head, bytes] = await peek(unpacked, HEAD_BYTES);
  const seekable = async (what: string): Promise<RandomAccess> =>
    (unpacked ? undefined : input.random) ?? holdWhole(bytes, what);
  refuseForeign(head);
  if (isZip(head)) {
    return archiveRecords(
      await seekable('a ZIP archive or a workbook'),
      head,
      options,
      context,
      isInArchive,
    );
  }
  const named = options.format ?? formatByName(input.name);
  // No rows in JSON Lines is no bytes, but only the caller can know that it is meant.
  const mayBeEmpty = named === 'jsonl' && (options.types ?? context.into) !== undefined;
  if (head.length === 0 && !mayBeEmpty) throw new InputError('the input is empty');
  if (options.format === 'xlsx') throw new InputError('the input is no .xlsx workbook');
  if (isParquet(head) || named === 'parquet') {
    const { parquetRecords } = await import('./parquet/records.js');
    return parquetRecords(await seekable('Parquet'), options, context);
  }
  return textRecords(bytes, head, named === 'xlsx' ? undefined : named, options, context);
}

async function unpack(head: Buffer, bytes: Chunks): Promise<Chunks | undefined> {
  if (isGzip(head)) return inflated(bytes, 'gzip');
  return isZstd(head) ? (await import('./bytes/zstd.js')).unzstd(bytes) : undefined;
}

async function textRecords(
  bytes: Chunks,
  head: Buffer,
  named: InputFormat | undefined,
  options: ReadOptions,
  context: ReadContext,
): Promise<Records> {
  const [given, earlier] = await Promise.all(
    [options.encoding, context.remembered?.options.encoding].map(
      async (label) => label && (await decoderFor(label, { fatal: true })).encoding,
    ),
  );
  const codePage = earlier?.startsWith('utf-') ? undefined : earlier;
  const decoded = new DecodedText(bytes, head, given, codePage);
  const [start, text] = await peek(() => decoded.chunks(), HEAD_BYTES);
  const format = options.format ?? textFormat(start.toString('utf8', 0, HEAD_BYTES), named);
  let records: Records;
  if (format === 'json' || format === 'jsonl') {
    const { jsonRecords } = await import('./json/records.js');
    records = await jsonRecords(text, options, context, named === 'jsonl');
  } else {
    const { csvRecords } = await import('./csv/records.js');
    records = await csvRecords(text, options, context, { named, hasMark: decoded.hasMark });
  }
  return {
    ...records,
    notes: () => [...decoded.notes(), ...records.notes()],
    carried: () => ({ ...records.carried?.(), encoding: decoded.codePage }),
  };
}

async function archiveRecords(
  random: RandomAccess,
  head: Buffer,
  options: ReadOptions,
  context: ReadContext,
  isInArchive: boolean,
): Promise<Records> {
  const { zipMembers } = await import('./bytes/zip.js');
  const members = await zipMembers(random, head, context);
  const byName = new Map(members.map((member) => [member.name, member]));
  if (byName.has('[Content_Types].xml') || byName.has('xl/workbook.xml')) {
    const { workbookRecords } = await import('./xlsx/records.js');
    return workbookRecords(members, random.size, options, context);
  }
  if (byName.has('content.xml') || byName.has('Index/Document.iwa')) {
    throw unreadableDocument('is no .xlsx file');
  }
  if (isInArchive) throw new InputError('the archive holds another; unpack it first');
  if (byName.size < members.length) throw new InputError('the archive has two files of one name');
  const { chooseFiles } = await import('./files/choose.js');
  const { joinFiles: joinParts } = await import('./files/joined.js');
  const { chosen, notes } = chooseFiles([...byName.keys()], 'the archive');
  const parts = chosen.map((name): InputFile => {
    const member = byName.get(name)!;
    const open = (own: ReadContext): Promise<Records> =>
      openRecords(member, options, { ...own, onProgress: undefined }, true);
    return { name, size: member.size, open };
  });
  return joinParts(parts, context, notes);
}
