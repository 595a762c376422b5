import { allOf, canFail, conjuncts, usesText, type Typed } from '../../sql/typed.js';
import { briefSlicer } from './brief-slices.js';
import { PAUSE, Picker, RowList, type Chunk } from '../columns/chunk.js';
import { chunkTest, type PassingRows } from './chunk-code.js';

/** Tests on text cost more than the others, so they go last, unless an error could tell. */
function numbersFirst(condition: Typed): Typed {
  if (canFail(condition)) return condition;
  const cost = (test: Typed): number => Number(usesText(test));
  return allOf(conjuncts(condition).sort((a, b) => cost(a) - cost(b)));
}

/** Finds the rows of chunks that pass a condition. */
export class Selector implements PassingRows {
  places: Uint32Array = new Uint32Array(0);
  count = 0;
  readonly #test: ReturnType<typeof chunkTest>;
  readonly #list = new RowList();
  readonly #picker = new Picker();
  readonly #sliced: ReturnType<typeof briefSlicer>;

  constructor(condition: Typed) {
    this.#sliced = briefSlicer([condition]);
    this.#test = chunkTest(numbersFirst(condition));
  }

  /** Undefined if every row would pass. */
  static of(condition: Typed): Selector | undefined {
    return conjuncts(condition).length > 0 ? new Selector(condition) : undefined;
  }

  /** Sets `places` and `count`. After an error they have the rows that came before it. */
  select(chunk: Chunk): void {
    this.places = this.#list.reserve(chunk.count);
    this.count = 0;
    this.#test(chunk, this);
  }

  /** The rows of the chunk that was last tested which passed. */
  selected(chunk: Chunk): Chunk {
    if (this.count === 0) return PAUSE;
    return this.count === chunk.count ? chunk : this.#picker.pick(chunk, this.places, this.count);
  }

  /** If a row fails, the rows before it come first, since a LIMIT may need no more. */
  *filter(chunks: Iterable<Chunk>): Generator<Chunk> {
    for (const chunk of this.#sliced(chunks)) {
      if (chunk.count === 0) {
        yield chunk;
        continue;
      }
      try {
        this.select(chunk);
      } catch (error) {
        yield this.selected(chunk);
        throw error;
      }
      yield this.selected(chunk);
    }
  }
}
