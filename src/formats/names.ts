/** Matches columns by name: exactly, or without regard to case where that is unambiguous. */

export function folded(name: string): string {
  return name.trim().normalize().toLowerCase();
}

export class NameMatcher {
  /** For each wanted name, the position of the input column that was matched to it. */
  readonly positions: (number | undefined)[];
  readonly #byFolded = new Map<string, number[]>();

  constructor(private readonly wanted: readonly string[]) {
    this.positions = wanted.map(() => undefined);
    wanted.forEach((name, index) => {
      const alike = this.#byFolded.get(folded(name));
      if (alike) alike.push(index);
      else this.#byFolded.set(folded(name), [index]);
    });
  }

  /** Which wanted name this is. `spelled` has the input's other names, which keep their own. */
  match(name: string, position: number, spelled: ReadonlySet<string>): number | undefined {
    const { wanted, positions } = this;
    const free = this.#byFolded.get(folded(name))?.filter((i) => positions[i] === undefined) ?? [];
    const alike = free.filter((i) => !spelled.has(wanted[i]));
    const index =
      free.find((i) => wanted[i] === name) ?? (alike.length === 1 ? alike[0] : undefined);
    if (index !== undefined) positions[index] = position;
    return index;
  }

  unmatched(): string[] {
    return this.wanted.filter((_, index) => this.positions[index] === undefined);
  }
}
