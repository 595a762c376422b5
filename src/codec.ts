/**
 * Translates between the program's structures and their stored forms. The stored names are spelt
 * out beside the program's, so a field that is renamed or added fails to compile until someone has
 * decided what that means for the format.
 */

export interface Codec<Value, Stored> {
  write(value: Value): Stored;
  read(stored: Stored): Value;
}

/** Must mention every field of `Value`, the optional ones too. */
export type Complete<Value> = { [Field in keyof Required<Value>]: Value[Field] };

/** For each field of `Value`: its stored name, with a codec unless it is stored as it is. */
type Fields<Value, Stored> = {
  [Field in keyof Required<Value>]: {
    [Name in keyof Required<Stored>]:
      | [Name, Codec<Value[Field], Stored[Name]>]
      | (Value[Field] extends Stored[Name] ? Name : never);
  }[keyof Stored];
};

type Loose = Record<string, unknown>;
const AS_IT_IS: Codec<unknown, unknown> = { write: (value) => value, read: (stored) => stored };

/** A field that is absent on one side is absent on the other. */
export function struct<Value, Stored>(fields: Fields<Value, Stored>): Codec<Value, Stored> {
  const entries = Object.entries<unknown>(fields).map(([field, how]) => {
    const [name, codec] = Array.isArray(how) ? (how as [string, typeof AS_IT_IS]) : [how, AS_IT_IS];
    return { field, name: name as string, codec };
  });
  return {
    write(value) {
      const stored: Loose = {};
      for (const { field, name, codec } of entries) {
        const written = codec.write((value as Loose)[field]);
        if (written !== undefined) stored[name] = written;
      }
      return stored as Stored;
    },
    read(stored) {
      const value: Loose = {};
      for (const { field, name, codec } of entries) {
        const read = codec.read((stored as Loose)[name]);
        if (read !== undefined) value[field] = read;
      }
      return value as Value;
    },
  };
}

export function listOf<Value, Stored>(codec: Codec<Value, Stored>): Codec<Value[], Stored[]> {
  return {
    write: (values) => values.map((value) => codec.write(value)),
    read: (stored) => stored.map((item) => codec.read(item)),
  };
}

export function optional<Value, Stored>(
  codec: Codec<Value, Stored>,
): Codec<Value | undefined, Stored | undefined> {
  return {
    write: (value) => (value === undefined ? undefined : codec.write(value)),
    read: (stored) => (stored === undefined ? undefined : codec.read(stored)),
  };
}

/** A whole number as text of a fixed length, so that its size says nothing of it. */
export function digits(length: number): Codec<number, string> {
  const write = (value: number): string =>
    value < 0
      ? `-${String(-value).padStart(length - 1, '0')}`
      : String(value).padStart(length, '0');
  return { write, read: Number };
}
