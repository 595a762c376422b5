/**
 * Walks JSON text as it streams past, and holds no more of it than one value that was asked for.
 */
import { InputError } from '../../errors.js';
import { MAX_ROW_BYTES } from '../../table/schema.js';
import { formatBytes } from '../../units.js';
import { shown } from '../messages.js';
import { MAX_NESTING, MAX_RECORD_BYTES } from '../records.js';

/** Go into an object or an array, be handed the value's text, or pass over it. */
export type VisitorChoice = 'enter' | 'take' | 'skip';

export interface JsonVisitor {
  /**
   * A value starts with `first`. Only a member of an object has a key. At the top, `depth` is 0.
   */
  choose(key: string | undefined, first: string, depth: number): VisitorChoice;
  take?(text: string, line: number): void;
}

type Expected = 'value' | 'key' | 'colon' | 'comma';

const [LF, CR, SPACE, QUOTE, COMMA, BACKSLASH] = [0x0a, 0x0d, 0x20, 0x22, 0x2c, 0x5c];
/** With bit 5 set, the square brackets equal the curly ones. */
const [OPENER, CLOSER] = [0x7b, 0x7d];

export class JsonScanner {
  #line = 1;
  #previous = 0;
  /** The closing bracket of each object and array that was entered. */
  readonly #closers: string[] = [];
  #expects: Expected = 'value';
  #key: string | undefined;

  /** The key or value that is being passed, if any, and what is known of it. */
  #span: 'key' | 'take' | 'skip' | undefined;
  #spanLine = 1;
  #spanBytes = 0;
  #parts: Buffer[] = [];
  #depth = 0;
  #isScalar = false;
  #inString = false;
  #isEscaped = false;

  constructor(private readonly visitor: JsonVisitor) {}

  write(chunk: Buffer): void {
    for (let at = 0; at < chunk.length;) {
      if (this.#span) at = this.#pass(chunk, at);
      else if (chunk[at] <= SPACE) this.#countLine(chunk, at++);
      else if (this.#takePunctuation(String.fromCharCode(chunk[at]))) at++;
      else at = this.#start(chunk, at);
    }
    this.#previous = chunk.at(-1) ?? this.#previous;
  }

  end(): void {
    if (this.#span && this.#isScalar) this.write(Buffer.from(' '));
    if (this.#span) this.#failInSpan('is never closed');
    const closer = this.#closers.at(-1);
    if (closer)
      this.fail(`the input ends before the ${closer === ']' ? 'array' : 'object'} is closed`);
  }

  fail(problem: string, line = this.#line): never {
    throw new InputError(`line ${line}: ${problem}`);
  }

  #takePunctuation(character: string): boolean {
    const expects = this.#expects;
    const closer = this.#closers.at(-1);
    const afterComma = closer === '}' ? 'key' : 'value';
    // A comma before the bracket is not JSON, but can mean only one thing.
    if (character === closer && (expects === 'comma' || expects === afterComma)) {
      this.#closers.pop();
      this.#endValue();
    } else if (character === ',' && expects === 'comma') {
      this.#expects = afterComma;
    } else if (character === ':' && expects === 'colon') {
      this.#expects = 'value';
    } else {
      return false;
    }
    return true;
  }

  #start(chunk: Buffer, at: number): number {
    const first = String.fromCharCode(chunk[at]);
    const expects = this.#expects;
    const closer = this.#closers.at(-1);
    if (expects === 'key' ? first !== '"' : expects !== 'value' || ',:]}'.includes(first)) {
      const wanted = { value: 'a value', key: 'a key in double quotes', colon: ':' };
      const found = shown(chunk.toString('utf8', at, at + 30).split(/[\r\n]/)[0]);
      const expected = expects === 'comma' ? `, or ${closer}` : wanted[expects];
      this.fail(`not valid JSON: expected ${expected} but found ${found}`);
    }
    const key = closer === '}' ? this.#key : undefined;
    const step = expects === 'key' ? 'key' : this.visitor.choose(key, first, this.#closers.length);
    if (step === 'enter') {
      this.#closers.push(first === '{' ? '}' : ']');
      this.#expects = first === '{' ? 'key' : 'value';
      return at + 1;
    }
    this.#span = step;
    this.#spanLine = this.#line;
    this.#isScalar = !'{["'.includes(first);
    return at;
  }

  /** Goes on through the span, and returns where it or the chunk ends. */
  #pass(chunk: Buffer, start: number): number {
    const end = this.#isScalar ? scalarEnd(chunk, start) : this.#bracketedEnd(chunk, start);
    if (end === undefined) {
      if (this.#span === 'skip') return chunk.length;
      this.#parts.push(chunk.subarray(start));
      this.#spanBytes += chunk.length - start;
      if (this.#spanBytes > MAX_RECORD_BYTES) {
        this.#failInSpan(`is never closed, or is larger than ${formatBytes(MAX_ROW_BYTES)}`);
      }
      return chunk.length;
    }
    const span = this.#span;
    const earlier = this.#parts.length > 0 ? Buffer.concat(this.#parts).toString() : '';
    this.#span = undefined;
    this.#parts.length = this.#spanBytes = 0;
    if (span === 'key') {
      this.#key = this.#parseKey(earlier + chunk.toString('utf8', start, end));
      this.#expects = 'colon';
      return end;
    }
    if (span === 'take') {
      this.visitor.take?.(earlier + chunk.toString('utf8', start, end), this.#spanLine);
    }
    this.#endValue();
    return end;
  }

  /** The end of a string, an object or an array, if it is in this chunk. */
  #bracketedEnd(chunk: Buffer, at: number): number | undefined {
    for (; at < chunk.length; at++) {
      const byte = chunk[at];
      if (this.#inString) {
        if (byte < SPACE) this.fail('a string is not closed, or has a bare control character');
        if (this.#isEscaped) this.#isEscaped = false;
        else if (byte === BACKSLASH) this.#isEscaped = true;
        else if (byte === QUOTE) this.#inString = false;
        if (!this.#inString && this.#depth === 0) return at + 1;
      } else if (byte <= SPACE) {
        this.#countLine(chunk, at);
      } else if (byte === QUOTE) {
        this.#inString = true;
      } else if ((byte | 0x20) === OPENER) {
        if (this.#depth++ > MAX_NESTING) this.#failInSpan(`is nested over ${MAX_NESTING} deep`);
      } else if ((byte | 0x20) === CLOSER && --this.#depth === 0) {
        return at + 1;
      }
    }
    return undefined;
  }

  /** At the top, values follow one another with no comma, as in JSON Lines. */
  #endValue(): void {
    this.#expects = this.#closers.length > 0 ? 'comma' : 'value';
  }

  #countLine(chunk: Buffer, at: number): void {
    const previous = at > 0 ? chunk[at - 1] : this.#previous;
    if (chunk[at] === CR || (chunk[at] === LF && previous !== CR)) this.#line++;
  }

  #parseKey(text: string): string {
    try {
      return JSON.parse(text) as string;
    } catch {
      this.fail(`${shown(text)} is not valid JSON`);
    }
  }

  #failInSpan(problem: string): never {
    const what = this.#depth > 0 ? 'object or array' : 'value';
    this.fail(`the ${what} that starts here ${problem}`, this.#spanLine);
  }
}

function scalarEnd(chunk: Buffer, at: number): number | undefined {
  for (; at < chunk.length; at++) {
    if (chunk[at] <= SPACE || chunk[at] === COMMA || (chunk[at] | 0x20) === CLOSER) return at;
  }
  return undefined;
}
