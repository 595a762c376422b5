/** Matches columns by name: exactly, or without regard to case where that is unambiguous. */

/** One spelling for names that differ only in case, outer spaces or Unicode form. */
export function foldedName(name: string): string {
  return name.trim().normalize().toLowerCase();
}

export class NameMatcher {
  /** For each wanted name, the position of the input column that was matched to it. */
  readonly positions: (number | undefined)[];
  readonly #byFolded = new Map<string, number[]>();

  constructor(private readonly wanted: readonly string[]) {
    this.positions = wanted.map(() => undefined);
    wanted.forEach((name, index) => {
      const alike = this.#byFolded.get(foldedName(name));
      if (alike) alike.push(index);
      else this.#byFolded.set(foldedName(name), [index]);
    });
  }

  /**
   * Gives the index of the wanted name that this one matches. A wanted name that is in `spelled`,
   * the input's own names, is kept for its exact match.
   */
  match(name: string, position: number, spelled: ReadonlySet<string>): number | undefined {
    const { wanted, positions } = this;
    const free =
      this.#byFolded.get(foldedName(name))?.filter((i) => positions[i] === undefined) ?? [];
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
