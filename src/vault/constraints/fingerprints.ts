/** A fingerprint is 96 bits of a hash, and is never all zeros. */
export const FINGERPRINT_WORDS = 3;
/** The memory that a set takes for each fingerprint, being about half full. */
export const SET_BYTES_A_FINGERPRINT = 2 * 4 * FINGERPRINT_WORDS;

const WORDS = FINGERPRINT_WORDS;

/** A set of fingerprints. Each is given as the words from `at` on. */
export class Fingerprints {
  #words: Int32Array;
  #count = 0;

  constructor(expected: number) {
    this.#words = new Int32Array(WORDS * (2 * expected + 64));
  }

  has(given: Int32Array, at = 0): boolean {
    return this.#words[this.#find(given, at)] !== 0;
  }

  /** False if it was there already. */
  add(given: Int32Array, at = 0): boolean {
    this.#count++;
    if (this.#count * WORDS > 0.9 * this.#words.length) this.#grow();
    return this.#insert(given, at);
  }

  /** Where it is, or the empty bucket where it belongs. */
  #find(given: Int32Array, from: number): number {
    const words = this.#words;
    const [a, b, c] = [given[from] | 1, given[from + 1], given[from + 2]];
    let at = ((b >>> 0) % (words.length / WORDS)) * WORDS;
    while (words[at] !== 0 && (words[at] !== a || words[at + 1] !== b || words[at + 2] !== c)) {
      at = (at + WORDS) % words.length;
    }
    return at;
  }

  #insert(given: Int32Array, from: number): boolean {
    const at = this.#find(given, from);
    if (this.#words[at] !== 0) return false;
    this.#words[at] = given[from] | 1;
    this.#words[at + 1] = given[from + 1];
    this.#words[at + 2] = given[from + 2];
    return true;
  }

  /** Only if the keys spread very badly. */
  #grow(): void {
    const old = this.#words;
    this.#words = new Int32Array(2 * old.length);
    for (let at = 0; at < old.length; at += WORDS) if (old[at] !== 0) this.#insert(old, at);
  }
}
