/** What pandas and Arrow say about columns that Parquet itself stores as bare integers. */
import type { FileMetaData } from 'hyparquet';

/**
 * A duration in `s`, `ms`, `us` or `ns`; or a count of periods since 1970, such as `M` for months.
 */
export interface Meaning {
  kind: 'duration' | 'period';
  unit: string;
}

const ARROW_DURATION = 18;
const ARROW_UNITS = ['s', 'ms', 'us', 'ns'];

/** By column name. Metadata that cannot be read says nothing. */
export function meaningsOf({
  key_value_metadata: entries = [],
}: FileMetaData): Map<string, Meaning> {
  const read = (key: string, parse: (text: string) => [string, Meaning][]): [string, Meaning][] => {
    const text = entries.find((entry) => entry.key === key)?.value;
    try {
      return text ? parse(text) : [];
    } catch {
      return [];
    }
  };
  return new Map([...read('pandas', fromPandas), ...read('ARROW:schema', fromArrow)]);
}

function fromPandas(json: string): [string, Meaning][] {
  const { columns } = JSON.parse(json) as { columns: Record<string, string>[] };
  return columns.flatMap(({ name, field_name: field = name, numpy_type: type }) => {
    const [, kind, unit] = /^(timedelta64|period)\[([\w-]{1,12})\]$/.exec(type) ?? [];
    const meaning: Meaning = { kind: kind === 'period' ? kind : 'duration', unit };
    return kind ? [[field, meaning] as [string, Meaning]] : [];
  });
}

/** Follows Arrow's FlatBuffers message to each field's name, type and unit. */
function fromArrow(base64: string): [string, Meaning][] {
  const message = Buffer.from(base64, 'base64');
  const bytes = message.subarray(message.readInt32LE() === -1 ? 8 : 4);
  const follow = (at: number): number => at + bytes.readUInt32LE(at);
  /** Where a table keeps its field number `index`, unless that has its default. */
  const fieldAt = (table: number, index: number): number | undefined => {
    const directory = table - bytes.readInt32LE(table);
    const entry = 4 + 2 * index;
    const offset =
      entry < bytes.readUInt16LE(directory) ? bytes.readUInt16LE(directory + entry) : 0;
    return offset > 0 ? table + offset : undefined;
  };
  const child = (table: number, index: number): number => follow(fieldAt(table, index) ?? NaN);

  const fields = child(child(follow(0), 2), 1);
  const durations: [string, Meaning][] = [];
  for (let index = 0; index < bytes.readUInt32LE(fields); index++) {
    const field = follow(fields + 4 + 4 * index);
    if (bytes[fieldAt(field, 2) ?? NaN] !== ARROW_DURATION) continue;
    const [name, unitAt] = [child(field, 0), fieldAt(child(field, 3), 0)];
    const unit = unitAt === undefined ? 'ms' : ARROW_UNITS[bytes.readUInt16LE(unitAt)];
    const text = bytes.toString(
      'utf8',
      name + 4,
      name + 4 + Math.min(4096, bytes.readUInt32LE(name)),
    );
    durations.push([text, { kind: 'duration', unit }]);
  }
  return durations;
}
