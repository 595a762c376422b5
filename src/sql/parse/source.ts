import { utf8Length } from '../../table/types/text.js';
import { formatBytes } from '../../units.js';
import { loadRegexEngine } from '../builtins/regex/regex.js';
import { MAX_STATEMENT_BYTES } from '../limits.js';
import { problem, quote, unsupported } from '../problems.js';
import { checkNesting } from './nesting.js';
import { tokens } from './tokens.js';

/** The parser cuts names to this many bytes. */
const PARSER_NAME_BYTES = 63;
/** A noncharacter, which starts the placeholder for a longer name. */
const PLACEHOLDER = '\uffff';
const DOUBLE_QUOTE = 0x22;

/** A statement's text, checked and made fit for the parser. */
export class SqlSource {
  /** The statement, with a placeholder of the same size in bytes for each long name. */
  readonly parserText: string;
  /** The highest `$n` read so far. */
  parameterCount = 0;
  /** Whether anything read so far may take a regular expression. */
  usesRegex = false;
  readonly #longNames = new Map<string, string>();
  #utf8: Uint8Array | undefined;
  #positions: Uint32Array | undefined;

  constructor(readonly text: string) {
    if (typeof text !== 'string') throw problem('the statement must be a string');
    if (text.length > MAX_STATEMENT_BYTES || utf8Length(text) > MAX_STATEMENT_BYTES) {
      throw problem(`the statement is longer than ${formatBytes(MAX_STATEMENT_BYTES)}`);
    }
    if (/[\0\p{Surrogate}]/u.test(text)) {
      throw problem('the statement holds a NUL character or half of a surrogate pair');
    }
    checkNesting(text);
    this.parserText = this.#replaceLongNames();
  }

  /** Loads the libraries that the statement needs. Call it once the statement has been read. */
  async loadLibraries(): Promise<void> {
    if (this.usesRegex) await loadRegexEngine();
  }

  /** A name from the parser, as it was written. */
  name(parsed = ''): string {
    return this.#longNames.get(parsed) ?? parsed;
  }

  /** The parser's offset in bytes, which it leaves out if 0, as a position in characters. */
  position(offset = 0): number | undefined {
    if (offset < 0) return undefined;
    if (this.#positions === undefined) {
      let characters = 0;
      this.#positions = Uint32Array.from(this.#bytes, (byte) => {
        const startsCharacter = (byte & 0xc0) !== 0x80;
        if (startsCharacter) characters++;
        return characters;
      });
    }
    return this.#positions[offset];
  }

  /** Whether a double quote stands at the parser's offset. */
  isQuotedAt(offset = 0): boolean {
    return this.#bytes[offset] === DOUBLE_QUOTE;
  }

  get #bytes(): Uint8Array {
    return (this.#utf8 ??= new TextEncoder().encode(`${this.text} `));
  }

  #replaceLongNames(): string {
    const { text } = this;
    let replaced = '';
    let copied = 0;
    for (const { kind, text: written, start } of tokens(text)) {
      if (kind === 'other') continue;
      if (written.includes(PLACEHOLDER)) throw problem(`the name ${quote(written)} holds U+FFFF`);
      const name =
        kind === 'word'
          ? written.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())
          : written.slice(1, -1).replaceAll('""', '"');
      const unclosed = kind === 'quoted name' && written.split('"').length % 2 === 0;
      if (utf8Length(name) <= PARSER_NAME_BYTES || unclosed) continue;
      if (text[start - 1] === '&') throw unsupported(`U&"…" names over ${PARSER_NAME_BYTES} bytes`);
      const placeholder = PLACEHOLDER + this.#longNames.size;
      this.#longNames.set(placeholder, name);
      const padding = ' '.repeat(utf8Length(written) - utf8Length(placeholder) - 2);
      replaced += `${text.slice(copied, start)}"${placeholder}"${padding}`;
      copied = start + written.length;
    }
    return replaced + text.slice(copied);
  }
}
