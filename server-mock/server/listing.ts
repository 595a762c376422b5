import { uriEncodePath } from '../../src/store/s3/transport.js';
import { fields } from '../../src/store/s3/xml.js';
import type { MockBucket, MockObject } from './objects.js';
import { xmlReply, type Reply } from './reply.js';
import type { Call } from './request.js';

const etags = new WeakMap<MockObject, string>();
let versions = 0;

/** Names a version. The dash tells clients that it is no MD5, which would cost a pass. */
export function etagOf(object: MockObject): string {
  if (!etags.has(object)) etags.set(object, `"${(++versions).toString(16).padStart(32, '0')}-1"`);
  return etags.get(object)!;
}

/** One page of ListObjects, in version 1 or 2. */
export function listObjects(
  { query, bucket: name }: Call,
  bucket: MockBucket,
  most: number,
): Reply {
  const parameter = (key: string): string | undefined => query.get(key) || undefined;
  const prefix = parameter('prefix') ?? '';
  const delimiter = parameter('delimiter');
  const token = parameter('continuation-token');
  const after = token
    ? Buffer.from(token, 'base64').toString()
    : (parameter('start-after') ?? parameter('marker') ?? '');
  const limit = Math.min(most, Number(parameter('max-keys') ?? most));
  const encoding = parameter('encoding-type');
  const encode = encoding ? uriEncodePath : String;

  const folders = new Set<string>();
  const keys: string[] = [];
  for (const key of bucket.keys()) {
    if (!key.startsWith(prefix) || key <= after) continue;
    const at = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
    if (at < 0) keys.push(key);
    else folders.add(key.slice(0, at + delimiter!.length));
  }
  folders.delete(after);
  const all = [...keys, ...folders].sort();
  const page = all.slice(0, limit);
  const last = all.length > page.length ? page.at(-1) : undefined;

  const entries = page.map((key) => {
    const Key = encode(key);
    if (folders.has(key)) return `<CommonPrefixes>${fields({ Prefix: Key })}</CommonPrefixes>`;
    const object = bucket.get(key)!;
    const LastModified = new Date(object.modified).toISOString();
    const details = { Key, LastModified, ETag: etagOf(object), Size: object.data.length };
    return `<Contents>${fields(details)}</Contents>`;
  });
  // Version 1 gives a marker only with a delimiter; otherwise clients go on from the last key.
  const next = query.has('list-type')
    ? { KeyCount: page.length, NextContinuationToken: last && Buffer.from(last).toString('base64') }
    : { NextMarker: delimiter && last && encode(last) };
  const head = fields({
    Name: name,
    Prefix: encode(prefix),
    MaxKeys: limit,
    EncodingType: encoding,
    IsTruncated: last !== undefined,
    ...next,
  });
  return xmlReply('ListBucketResult', head + entries.join(''));
}
