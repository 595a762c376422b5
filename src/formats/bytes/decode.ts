/** Turns text in any encoding into valid UTF-8 with no byte-order mark, cut between characters. */
import { isAscii, isUtf8 } from 'node:buffer';
import { InputError } from '../../errors.js';
import { listed } from '../messages.js';
import type { Chunks } from './chunks.js';
import { isLatinPage, likelyPages, WESTERN, WordSample } from './code-pages.js';
import { decoderFor, type Decoder } from './encodings.js';

const MARKS: [mark: Buffer, encoding: string][] = [
  [Buffer.from([0xef, 0xbb, 0xbf]), 'utf-8'],
  [Buffer.from([0xff, 0xfe]), 'utf-16le'],
  [Buffer.from([0xfe, 0xff]), 'utf-16be'],
];
/** The code page is judged again by the words of this many chunks that are not ASCII. */
const MOST_SAMPLED_CHUNKS = 32;
/** In Latin-1: the commonest UTF-8 sequences, which Western text all but never has by chance. */
const UTF8_SIGNS = /[\xc2\xc3\xd0\xd1][\x80-\xbf]|[\xe2-\xe8\xef\xf0][\x80-\xbf]{2}/;
/** In Latin-1: a word of another script, or a byte that windows-1252 does not assign. */
const NOT_WESTERN = /[\x80-\x9f\xa1-\xff]{4}|\x83.\x83|[\x81\x8d\x8f\x90\x9d]/;

export class DecodedText {
  readonly hasMark: boolean;
  /** Undefined while nothing but ASCII has been seen. */
  #encoding: string | undefined;
  readonly #isGuess: boolean;
  readonly #markBytes: number;
  readonly #words = new WordSample();
  #sampledChunks = 0;
  /** Some words as they were read, so that the user can judge a guess. */
  #examples: string[] = [];

  /** `remembered` is the encoding of the table's earlier files, for text that is not UTF-8. */
  constructor(
    private readonly bytes: Chunks,
    head: Buffer,
    given: string | undefined,
    private readonly remembered: string | undefined,
  ) {
    const marked = MARKS.find(([mark]) => mark.equals(head.subarray(0, mark.length)));
    this.hasMark = marked !== undefined;
    this.#markBytes = marked?.[0].length ?? 0;
    this.#isGuess = !marked && !given;
    this.#encoding = marked?.[1] ?? given ?? unmarkedUtf16(head);
    if (!this.#encoding && isBinary(head)) {
      throw new InputError('the input is a binary file, not CSV, JSON, Parquet or a workbook');
    }
    if (this.#encoding?.startsWith('utf-16')) {
      const text = new TextDecoder(this.#encoding).decode(head.subarray(0, 256));
      this.#examples = text.match(/\p{L}+/gu) ?? [];
    }
  }

  /** The code page that was guessed, if any. */
  get codePage(): string | undefined {
    return this.#isGuess && !this.#encoding?.startsWith('utf-') ? this.#encoding : undefined;
  }

  notes(): string[] {
    if (!this.#isGuess || (this.#encoding ?? 'utf-8') === 'utf-8') return [];
    const examples =
      this.#examples.length > 0 ? `, as in ${listed(this.#examples.slice(0, 5))}` : '';
    return [
      `The text is not UTF-8, and is read as ${this.#encoding}${examples} (--encoding overrides this).`,
    ];
  }

  async *chunks(): AsyncGenerator<Buffer> {
    let decoder: Decoder | undefined;
    let line = 1;
    let toSkip = this.#markBytes;
    let carried: Buffer = Buffer.alloc(0);
    const decode = async (bytes: Buffer, isLast: boolean): Promise<Buffer> => {
      if (!this.#encoding && isAscii(bytes)) return bytes;
      if ((this.#encoding ?? 'utf-8') === 'utf-8' && isUtf8(bytes)) {
        this.#encoding = 'utf-8';
        return bytes;
      }
      if (!this.#encoding || this.codePage) await this.#guess(bytes, line);
      const encoding = this.#encoding!;
      decoder ??= await decoderFor(encoding, { fatal: true });
      try {
        return Buffer.from(decoder.decode(bytes, isLast || encoding === 'utf-8'));
      } catch {
        throw new InputError(
          `line ${line + (await linesBeforeFault(bytes, encoding))}: the text is not valid ${encoding}; mend it, or name its encoding with --encoding`,
        );
      }
    };
    for await (const chunk of this.bytes()) {
      const fresh = chunk.subarray(toSkip);
      toSkip = Math.max(0, toSkip - chunk.length);
      const bytes = carried.length > 0 ? Buffer.concat([carried, fresh]) : fresh;
      const end = lastCharacterStart(bytes);
      carried = bytes.subarray(end);
      const text = await decode(bytes.subarray(0, end), false);
      line += countLines(text);
      yield text;
    }
    yield await decode(carried, true);
  }

  /** Chooses a code page at the first bytes that are not UTF-8, and holds later ones to it. */
  async #guess(bytes: Buffer, line: number): Promise<void> {
    if (isAscii(bytes)) return;
    const latin1 = bytes.toString('latin1');
    const usual = this.#encoding ?? this.remembered ?? WESTERN;
    const refuse = async (problem: string, names: string): Promise<never> => {
      const at = line + (await linesBeforeFault(bytes, 'utf-8'));
      throw new InputError(`line ${at}: ${problem}; name its encoding with --encoding, ${names}`);
    };
    const refuseMixture = (): Promise<never> =>
      refuse(
        `the text is neither UTF-8 nor ${usual} throughout`,
        'such as windows-1250, windows-1251, shift_jis or gbk',
      );
    if (isLatinPage(usual) && UTF8_SIGNS.test(latin1)) await refuseMixture();

    if (!this.#words.isFull && this.#sampledChunks < MOST_SAMPLED_CHUNKS) {
      this.#sampledChunks++;
      this.#words.add(latin1);
      const pages = isLatinPage(usual) ? await likelyPages(this.#words, usual) : [usual];
      this.#encoding ??= pages[0];
      if (pages.length > 1 || pages[0] !== this.#encoding) {
        const readings = pages.map(
          async (page) => `${page} (${listed((await this.#words.readAs(page)).slice(-3))})`,
        );
        const names = (await Promise.all(readings)).join(' or ');
        await refuse('the text is not UTF-8, and its code page is in doubt', `perhaps ${names}`);
      }
      this.#examples = await this.#words.readAs(pages[0]);
    }
    if (this.#encoding === WESTERN && NOT_WESTERN.test(latin1)) await refuseMixture();
  }
}

/** Where the last UTF-8 sequence starts, if the chunk may end inside it. */
function lastCharacterStart(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= bytes.length - 3 && bytes[at] >= 0x80; at--) {
    if (bytes[at] >= 0xc0) return at;
  }
  return bytes.length;
}

/** Latin letters in UTF-16 have a zero in every other byte. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const sample = head.subarray(0, 1024);
  if (sample.length < 4 || sample.length % 2 === 1) return undefined;
  const zeros = [0, 0];
  sample.forEach((byte, at) => (zeros[at % 2] += Number(byte === 0)));
  const [even, odd] = zeros.map((count) => count / (sample.length / 2));
  if (odd > 0.6 && even < 0.05) return 'utf-16le';
  return even > 0.6 && odd < 0.05 ? 'utf-16be' : undefined;
}

/**
 * Text may hold control characters, but not in a bare header, nor among bytes that are not UTF-8.
 */
function isBinary(head: Buffer): boolean {
  const sample = head.subarray(0, lastCharacterStart(head.subarray(0, 4096)));
  const isControl = (byte: number): boolean => byte < 0x09 || (byte > 0x0d && byte < 0x1a);
  if (!isUtf8(sample)) return sample.filter(isControl).length > sample.length / 100;
  const bareEnd = sample.findIndex((byte) => byte === 0x22 || byte === 0x0a || byte === 0x0d);
  return sample.subarray(0, bareEnd < 0 ? undefined : bareEnd).includes(0);
}

async function linesBeforeFault(bytes: Buffer, encoding: string): Promise<number> {
  const lenient = (await decoderFor(encoding, { fatal: false })).decode(bytes, true);
  return countLines(Buffer.from(lenient.slice(0, lenient.indexOf('\ufffd') + 1)));
}

function countLines(text: Buffer): number {
  const lineEnd = text.includes(0x0a) ? 0x0a : 0x0d;
  let count = 0;
  for (let at = text.indexOf(lineEnd); at >= 0; at = text.indexOf(lineEnd, at + 1)) count++;
  return count;
}
