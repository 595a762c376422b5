/**
 * Which files of a folder or an archive hold the table, and what their paths say about their rows.
 */
import { InputError } from '../../errors.js';
import { counted } from '../../units.js';
import { formatByName } from '../bytes/detect.js';
import { listed, said } from '../messages.js';

export const MAX_FILES = 10_000;

/** `_SUCCESS`, `.DS_Store`, `__MACOSX/`, and the lock file of an open workbook. */
const HIDDEN = /(^|\/)(\.|~\$|_[^=/]*(\/|$))/;
const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';

/** So that part-2 comes before part-10. */
export function inOrder(names: readonly string[]): string[] {
  return names.toSorted(new Intl.Collator('en', { numeric: true }).compare);
}

/** `names` are paths inside the folder or archive, with forward slashes. */
export function chooseFiles(
  names: readonly string[],
  holder: string,
): { chosen: string[]; notes: string[] } {
  if (
    names.some((name) => /(^|\/)(_delta_log|\.hoodie)\/|^metadata\/.*\.metadata\.json$/.test(name))
  ) {
    throw new InputError(
      `${holder} is a Delta, Hudi or Iceberg table, whose files include rows that were deleted; export it to plain Parquet first`,
    );
  }
  const visible = inOrder(names.filter((name) => !HIDDEN.test(name)));
  const tables = visible.filter((name) => formatByName(name) ?? /\.zip$/i.test(name));
  const mayBeTable = (name: string): boolean =>
    /(^|\/)[^./]+(\.(txt|dat))?(\.(gz|zstd?))?$/i.test(name) &&
    !/(^|\/)(readme|licen[cs]e)/i.test(name);
  const chosen =
    tables.length > 0 ? tables : visible.length > 1 ? visible.filter(mayBeTable) : visible;
  if (chosen.length === 0) throw new InputError(`${holder} has no file that holds a table`);
  const taken = new Set(chosen);
  const others = visible.filter((name) => !taken.has(name));
  const note = `Left out ${counted(others.length, 'file')} of other kinds: ${listed(others)}.`;
  return { chosen, notes: said(others.length > 0 && note) };
}

/** The `year=2024` folders on a path, as Hive and Spark write them. */
export function partitionsOf(path: string): [name: string, value: string | null][] {
  return path
    .split('/')
    .slice(0, -1)
    .flatMap((folder): [string, string | null][] => {
      const [, name, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
      if (name === undefined) return [];
      return [[unescaped(name), value === HIVE_NULL || value === '' ? null : unescaped(value)]];
    });
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
