/** An object in the mock's bucket. */
export interface MockObject {
  data: Uint8Array;
  /** Milliseconds since 1970. */
  modified: number;
}

export type MockBucket = Map<string, MockObject>;

/** What a hostile server can do to an object that it holds. */
export type Tampering =
  | 'flip'
  | 'cut'
  | 'extend'
  | 'remove'
  | { flipAt: number }
  | { swapWith: string }
  | { replayFrom: ReadonlyMap<string, MockObject> };

/** A copy with one bit changed. */
export function flipped(data: Uint8Array, at = data.length >> 1): Uint8Array {
  const copy = new Uint8Array(data);
  copy[at] ^= 1;
  return copy;
}

/** Puts new objects in place of old ones, which snapshots may share. */
export function tamper(bucket: MockBucket, name: string, how: Tampering): void {
  const find = (source: ReadonlyMap<string, MockObject>, key: string): MockObject => {
    const object = source.get(key);
    if (object === undefined) throw new RangeError(`there is no object ${key} to tamper with`);
    return object;
  };
  if (typeof how === 'object' && 'replayFrom' in how) {
    bucket.set(name, find(how.replayFrom, name));
    return;
  }
  const object = find(bucket, name);
  const replace = (data: Uint8Array): unknown => bucket.set(name, { ...object, data });
  if (how === 'remove') bucket.delete(name);
  else if (how === 'flip') replace(flipped(object.data));
  else if (how === 'cut') replace(object.data.subarray(0, -1));
  else if (how === 'extend') replace(Buffer.concat([object.data, new Uint8Array(1)]));
  else if ('flipAt' in how) replace(flipped(object.data, how.flipAt));
  else bucket.set(name, find(bucket, how.swapWith)).set(how.swapWith, object);
}
