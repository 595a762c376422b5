/**
 * The order of texts, and their UTF-8. For short strings, calling the platform's codec costs more
 * than the work.
 */

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
const SHORT = 24;

export function utf8Length(text: string): number {
  if (text.length > SHORT && !/[^\0-\x7f]/.test(text)) return text.length;
  let bytes = text.length;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    // Each half of a surrogate pair adds one byte, making four.
    if (unit >= 0x80) bytes += unit < 0x800 || (unit & 0xf800) === 0xd800 ? 1 : 2;
  }
  return bytes;
}

/** Writes `text` at `at`, and returns where it ends. */
export function writeUtf8(text: string, out: Uint8Array, at: number): number {
  if (text.length <= SHORT) {
    let i = 0;
    for (; i < text.length && text.charCodeAt(i) < 0x80; i++) out[at + i] = text.charCodeAt(i);
    if (i === text.length) return at + i;
  }
  return at + encoder.encodeInto(text, out.subarray(at)).written;
}

const CACHE_ENTRIES = 8192;
/** Recent short ASCII strings. Codes and categories repeat, and a reused string keeps its hash. */
const recent = new Array<string>(CACHE_ENTRIES).fill('');

export function readUtf8(bytes: Uint8Array, start: number, end: number): string {
  const length = end - start;
  if (length > 12) return decoder.decode(bytes.subarray(start, end));
  let hash = 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  const index = Math.imul(hash, 0x9e3779b1) >>> 19;
  const known = recent[index];
  if (known.length === length) {
    let i = 0;
    while (i < length && known.charCodeAt(i) === bytes[start + i]) i++;
    if (i === length) return known;
  }
  let text = '';
  for (let at = start; at < end; at++) {
    if (bytes[at] >= 0x80) return decoder.decode(bytes.subarray(start, end));
    text += String.fromCharCode(bytes[at]);
  }
  return (recent[index] = text);
}

/** Orders by code point, as UTF-8 bytes do. `<` would put U+10000 and up before U+E000. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const x = a.charCodeAt(i);
    const y = b.charCodeAt(i);
    if (x !== y) return codePointRank(x) - codePointRank(y);
  }
  return a.length - b.length;
}

function codePointRank(unit: number): number {
  return (unit & 0xf800) === 0xd800 ? unit + 0x10000 : unit;
}
