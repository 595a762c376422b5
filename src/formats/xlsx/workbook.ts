/** What a workbook keeps apart from its sheets: their names, its strings and its number formats. */
import { posix } from 'node:path';
import { InputError } from '../../errors.js';
import { formatBytes, formatCount, MiB } from '../../units.js';
import { unreadableDocument } from '../bytes/detect.js';
import type { Member } from '../bytes/zip.js';
import { shown } from '../messages.js';
import { BUILT_IN_FORMATS, parseFormat, type NumberFormat } from './number-formats.js';
import { readXml, RichText, unescapeXml } from './xml.js';

/** Of sheets, styles or links between parts. Excel's own limit on styles is 65,490. */
const MAX_ENTRIES = 100_000;
const LEAST_STRING_BYTES = 16 * MiB;
const MAX_NAME_LENGTH = 255;

export interface Sheet {
  name: string;
  isHidden: boolean;
  part: Member;
}

export interface Workbook {
  sheets: Sheet[];
  strings: SharedStrings;
  /** By a cell's style. */
  formats: NumberFormat[];
  /** Whether its days count from 1904, as old Macs' do. */
  isFrom1904: boolean;
}

export async function openWorkbook(members: readonly Member[], budget: number): Promise<Workbook> {
  const parts = new Map(members.map((member) => [member.name.toLowerCase(), member]));
  const main = [...(await linksOf('', parts)).values()].find(
    ({ type }) => type === 'officeDocument',
  );
  const part = main?.part ?? parts.get('xl/workbook.xml');
  if (!part || !/workbook[^/]*\.xml$/i.test(part.name))
    throw unreadableDocument('is no .xlsx file');
  const links = await linksOf(part.name, parts);
  const sheets: Sheet[] = [];
  let isFrom1904 = false;
  await readXml(part, {
    open(tag, attributes) {
      if (tag === 'workbookPr') isFrom1904 = /^(1|true)$/.test(attributes().date1904 ?? '');
      if (tag !== 'sheet') return;
      const { name = '', state = 'visible', ...others } = attributes();
      const id = Object.entries(others).find(([key]) => key.endsWith(':id'))?.[1];
      const link = links.get(id ?? '');
      if (link?.type !== 'worksheet') return;
      const sheet = {
        name: short(unescapeXml(name)),
        isHidden: state !== 'visible',
        part: link.part,
      };
      checkCount(sheets.push(sheet));
    },
  });
  const linked = (type: string): Member | undefined =>
    [...links.values()].find((link) => link.type === type)?.part;
  const strings = new SharedStrings(Math.max(budget, LEAST_STRING_BYTES));
  await strings.read(linked('sharedStrings'));
  return { sheets, strings, formats: await readFormats(linked('styles')), isFrom1904 };
}

/** The parts that a part refers to, by id. */
async function linksOf(
  name: string,
  parts: ReadonlyMap<string, Member>,
): Promise<Map<string, { type: string; part: Member }>> {
  const folder = posix.dirname(name);
  const list = parts.get(posix.join(folder, '_rels', `${posix.basename(name)}.rels`).toLowerCase());
  const links = new Map<string, { type: string; part: Member }>();
  if (!list) return links;
  await readXml(list, {
    open(tag, attributes) {
      if (tag !== 'Relationship') return;
      const { Id: id = '', Type: kind = '', Target: target = '' } = attributes();
      const type = short(posix.basename(kind));
      const path = posix.resolve('/', folder, unescapeXml(target)).slice(1);
      const part = parts.get(path.toLowerCase());
      if (part) checkCount(links.set(short(id), { type, part }).size);
      else if (type === 'worksheet') throw unreadableDocument(`lacks its sheet ${shown(path)}`);
    },
  });
  return links;
}

async function readFormats(styles: Member | undefined): Promise<NumberFormat[]> {
  const byId = new Map([...BUILT_IN_FORMATS].map(([id, code]) => [id, parseFormat(code)]));
  const ids: number[] = [];
  let list = '';
  if (!styles) return [];
  await readXml(styles, {
    open(tag, attributes) {
      if (['numFmts', 'cellXfs', 'cellStyleXfs', 'dxfs'].includes(tag)) list = tag;
      if (tag === 'xf' && list === 'cellXfs') checkCount(ids.push(Number(attributes().numFmtId)));
      if (tag !== 'numFmt' || list !== 'numFmts') return;
      const { numFmtId, formatCode = '' } = attributes();
      checkCount(byId.set(Number(numFmtId), parseFormat(short(unescapeXml(formatCode)))).size);
    },
  });
  return ids.map((id) => byId.get(id) ?? byId.get(0)!);
}

/** A copy, since a slice would keep all the XML that it was cut from. */
function short(text: string): string {
  return Buffer.from(text.slice(0, MAX_NAME_LENGTH)).toString();
}

function checkCount(count: number): void {
  if (count <= MAX_ENTRIES) return;
  throw unreadableDocument(`has over ${formatCount(MAX_ENTRIES)} sheets or styles`);
}

/** Cells name their text by number, so all of it is held: as UTF-8, end to end. */
export class SharedStrings {
  #bytes = Buffer.alloc(2 ** 16);
  #ends = new Uint32Array(2 ** 10);
  #count = 0;

  constructor(private readonly mostBytes: number) {}

  async read(part: Member | undefined): Promise<void> {
    if (!part) return;
    const text = new RichText();
    await readXml(part, {
      open: (tag) => text.open(tag),
      text: (fragment) => text.text(fragment),
      close: (tag) => (tag === 'si' ? this.#add(text.take()) : text.close(tag)),
    });
  }

  at(index: number): string | undefined {
    if (!(Number.isInteger(index) && index >= 0 && index < this.#count)) return undefined;
    return this.#bytes.toString('utf8', this.#ends[index], this.#ends[index + 1]);
  }

  #add(text: string): void {
    const start = this.#ends[this.#count];
    const end = start + Buffer.byteLength(text);
    if (end + 4 * this.#count > Math.min(this.mostBytes, 2 ** 31)) {
      throw new InputError(
        `the workbook's distinct texts take over ${formatBytes(this.mostBytes)}; raise --memory, or save the sheet as CSV`,
      );
    }
    if (end > this.#bytes.length) {
      this.#bytes = Buffer.concat([this.#bytes], Math.min(2 * end, this.mostBytes));
    }
    this.#count++;
    if (this.#count === this.#ends.length) {
      const ends = new Uint32Array(2 * this.#count);
      ends.set(this.#ends);
      this.#ends = ends;
    }
    this.#bytes.write(text, start);
    this.#ends[this.#count] = end;
  }
}
