/** The names that definitions give to columns, keys and indexes. */
import { problem, quote } from '../problems.js';

const MAX_NAME_LENGTH = 255;

function checkName(name: string, at?: number): void {
  if (name.trim() === '' || name.length > MAX_NAME_LENGTH) {
    throw problem(`a name must have 1 to ${MAX_NAME_LENGTH} characters`, at);
  }
}

/** Names that differ only in case count as one, so that SQL can always tell them apart. */
export function isAmong(name: string, names: readonly string[]): boolean {
  const folded = name.toLowerCase();
  return names.some((other) => other.toLowerCase() === folded);
}

export function checkColumnName(
  name: string,
  others: readonly { name: string }[],
  at?: number,
): void {
  checkName(name, at);
  const taken = others.map((other) => other.name);
  if (isAmong(name, taken)) throw problem(`there is already a column ${quote(name)}`, at);
}

/** The `given` name of a key or an index, or else PostgreSQL's own, such as `orders_id_idx1`. */
export function unusedName(
  given: string | undefined,
  usualParts: readonly string[],
  taken: readonly string[],
): string {
  if (given !== undefined) {
    checkName(given);
    if (isAmong(given, taken))
      throw problem(`there is already a constraint or an index ${quote(given)}`);
    return given;
  }
  const usual = usualParts.join('_');
  let name = usual;
  for (let count = 1; isAmong(name, taken); count++) name = usual + count;
  return name;
}
