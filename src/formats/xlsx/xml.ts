/**
 * Streams one XML part of a workbook through saxen, which expands no entities and fetches nothing.
 */
import { Parser } from 'saxen';
import { formatBytes, formatCount, MiB } from '../../units.js';
import { unreadableDocument } from '../bytes/detect.js';
import type { Member } from '../bytes/zip.js';
import { shown } from '../messages.js';

/** The most XML for one tag or one text. */
const MAX_TOKEN_BYTES = MiB;
/** Four times what a cell of Excel holds. */
const MAX_CELL_LENGTH = 2 ** 17;
/**
 * A little XML may stand for many long texts, so the handler is asked this often whether it is
 * full.
 */
const STEP = 2048;
const MAX_DEPTH = 64;
const ENTITIES: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

export type Attributes = () => Record<string, string | undefined>;

/** Names come without their namespace's prefix. Attributes come as written: see `unescapeXml`. */
export interface XmlHandler {
  open?(name: string, attributes: Attributes): void;
  close?(name: string): void;
  text?(text: string): void;
  /** Whether it has gathered so much that the walk should pause. */
  isFull?(): boolean;
}

/** Yields after each chunk, and whenever the handler is full. */
export async function* walkXml(part: Member, handler: XmlHandler): AsyncGenerator<void, void> {
  const damaged = (problem: string): never => {
    throw unreadableDocument(`is damaged: ${shown(part.name)} ${problem}`);
  };
  let depth = 0;
  let sinceTag = 0;
  const parser = new Parser()
    .on('openTag', (name, attributes) => {
      sinceTag = 0;
      depth++;
      if (depth > MAX_DEPTH) damaged(`is nested over ${MAX_DEPTH} deep`);
      handler.open?.(localName(name), attributes);
    })
    .on('closeTag', (name) => {
      depth--;
      handler.close?.(localName(name));
    })
    .on('text', (text) => handler.text?.(unescapeXml(text)))
    .on('cdata', (text) => handler.text?.(text))
    .on('error', (error) => damaged(`is not XML (${error.message.split('\n')[0].slice(0, 60)})`));
  const decoder = new TextDecoder();
  for await (const chunk of part.chunks()) {
    const xml = decoder.decode(chunk, { stream: true });
    for (let at = 0; at < xml.length;) {
      // The parser goes over an unfinished token again, so the steps grow with it.
      const fragment = xml.slice(at, at + (Math.max(STEP, sinceTag / 8) | 0));
      at += fragment.length;
      sinceTag += fragment.length;
      if (sinceTag > MAX_TOKEN_BYTES) {
        damaged(`has a tag or a text of over ${formatBytes(MAX_TOKEN_BYTES)}`);
      }
      parser.write(fragment);
      if (handler.isFull?.()) yield;
    }
    yield;
  }
  parser.end();
}

export async function readXml(part: Member, handler: XmlHandler): Promise<void> {
  const steps = walkXml(part, handler);
  while (!(await steps.next()).done);
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/** XML also turns every line end that is written plainly into an LF. */
export function unescapeXml(text: string): string {
  if (!text.includes('&') && !text.includes('\r')) return text;
  return text.replace(/\r\n?|&(#x[\da-f]{1,6}|#\d{1,7}|[a-z]{2,4});/gi, (whole, name?: string) => {
    if (name === undefined) return '\n';
    if (!name.startsWith('#')) return ENTITIES[name] ?? whole;
    const code = Number(`0${name.slice(1)}`);
    return code <= 0x10ffff ? String.fromCodePoint(code) : whole;
  });
}

/**
 * Gathers a string from its formatted parts, without the guides to pronunciation that Japanese text
 * carries.
 */
export class RichText implements XmlHandler {
  #text = '';
  #inText = false;
  #inGuide = false;

  open(name: string): void {
    if (name === 'rPh') this.#inGuide = true;
    this.#inText = name === 't' && !this.#inGuide;
  }

  close(name: string): void {
    if (name === 'rPh') this.#inGuide = false;
    this.#inText = false;
  }

  text(text: string): void {
    if (this.#inText) this.#text = joinedWithin(this.#text, text);
  }

  take(): string {
    const text = this.#text;
    this.#text = '';
    return unescapeControls(text);
  }
}

export function joinedWithin(text: string, more: string): string {
  if (text.length + more.length <= MAX_CELL_LENGTH) return text + more;
  throw unreadableDocument(`has a cell of over ${formatCount(MAX_CELL_LENGTH)} characters`);
}

/** Excel writes the characters that XML forbids as `_x000D_`. */
export function unescapeControls(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\dA-Fa-f]{4})_/g, (_, code: string) =>
    String.fromCharCode(parseInt(code, 16)),
  );
}
