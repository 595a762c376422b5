// A recorder sees a test's set-up too, although the test takes those requests out of the trace.
// What it remembers of them tells a new name from an existing one, and one vault from another.

/** What the recorder had seen when a request was sent. */
export interface Provenance {
  history: WriteHistory;
  /** How many names had been written before this request. */
  namesBefore: number;
  /** Whether this request writes a name that had been written before. */
  rewrites: boolean;
}

const provenances = new WeakMap<object, Provenance>();

/** Undefined for an entry that was copied, read from a file or made by hand. */
export function provenanceOf(entry: object): Provenance | undefined {
  return provenances.get(entry);
}

/** The names that have been written through one recorder. */
export class WriteHistory {
  /** For each folder, how many names had been written before its first. */
  readonly folders = new Map<string, number>();
  readonly #names = new Set<string>();

  /** `exists` is for a server, which may hold objects that it was never sent. */
  note(entry: { method: string; name: string }, exists = false): void {
    const { method, name } = entry;
    const namesBefore = this.#names.size;
    const rewrites = method === 'PUT' && (exists || this.#names.has(name));
    provenances.set(entry, { history: this, namesBefore, rewrites });
    if (method !== 'PUT') return;
    this.#names.add(name);
    const folder = name.slice(0, name.lastIndexOf('/') + 1);
    if (!this.folders.has(folder)) this.folders.set(folder, namesBefore);
  }
}
