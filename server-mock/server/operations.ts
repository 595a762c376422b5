import { DELETE_BATCH } from '../../src/store/store.js';
import { elements, fields, textOf } from '../../src/store/s3/xml.js';
import { etagOf, listObjects } from './listing.js';
import type { Behaviour } from './mock.js';
import type { MockBucket, MockObject } from './objects.js';
import { errorReply, xmlReply, type Reply } from './reply.js';
import type { Call } from './request.js';

/** Anything else in a query asks for a part of S3 that the mock does not have. */
const KNOWN_PARAMETERS =
  /^(x-id|x-amz-.*|response-.*|prefix|delimiter|marker|max-keys|list-type|start-after|continuation-token|encoding-type|fetch-owner|location|delete|uploads|max-uploads|key-marker|upload-id-marker|uploadId|partNumber|tagging)$/i;
const UNSUPPORTED = errorReply(501, 'NotImplemented');

/** The S3 operations, over buckets in memory. */
export class Operations {
  readonly #uploads = new Map<string, Map<number, Buffer>>();
  readonly #tags = new WeakMap<MockObject, Buffer>();

  constructor(
    private readonly buckets: Map<string, MockBucket>,
    private readonly behaviour: Behaviour,
  ) {}

  apply(call: Call): Reply {
    const { method, key, query } = call;
    const known = [...query.keys()].every((name) => KNOWN_PARAMETERS.test(name));
    if (!known || call.headers['x-amz-copy-source']) return UNSUPPORTED;
    if (call.bucket === '') return method === 'GET' ? this.#listBuckets() : UNSUPPORTED;
    const bucket = this.buckets.get(call.bucket);
    if (key === '' && method === 'PUT') {
      if (bucket === undefined) this.buckets.set(call.bucket, new Map());
      return { status: 200 };
    }
    if (bucket === undefined) return errorReply(404, 'NoSuchBucket');
    if (query.has('tagging')) return this.#onTags(call, bucket.get(key));
    if (key === '') return this.#onBucket(call, bucket);
    if (query.has('uploads') || query.has('uploadId')) return this.#onUpload(call, bucket);
    if (method === 'GET' || method === 'HEAD') return getObject(call, bucket);
    if (method === 'PUT') return this.#store(call, bucket, call.body);
    if (method !== 'DELETE') return UNSUPPORTED;
    bucket.delete(key);
    return { status: 204 };
  }

  #listBuckets(): Reply {
    const each = [...this.buckets.keys()].map(
      (Name) => `<Bucket>${fields({ Name, CreationDate: new Date(0).toISOString() })}</Bucket>`,
    );
    return xmlReply('ListAllMyBucketsResult', `<Buckets>${each.join('')}</Buckets>`);
  }

  #onBucket(call: Call, bucket: MockBucket): Reply {
    const { method, query } = call;
    if (method === 'HEAD') return { status: 200 };
    if (method === 'POST' && query.has('delete')) return deleteObjects(call, bucket);
    if (method === 'DELETE') {
      if (bucket.size > 0) return errorReply(409, 'BucketNotEmpty');
      this.buckets.delete(call.bucket);
      return { status: 204 };
    }
    if (method !== 'GET') return UNSUPPORTED;
    if (query.has('location')) return xmlReply('LocationConstraint', '');
    // Unfinished uploads are never offered for resuming.
    if (query.has('uploads')) {
      return xmlReply('ListMultipartUploadsResult', fields({ IsTruncated: false }));
    }
    return listObjects(call, bucket, this.behaviour.pageSize);
  }

  #onTags({ method, body }: Call, object: MockObject | undefined): Reply {
    if (object === undefined) return errorReply(404, 'NoSuchKey');
    if (method === 'PUT') this.#tags.set(object, body);
    else if (method === 'DELETE') this.#tags.delete(object);
    else if (method !== 'GET') return UNSUPPORTED;
    if (method !== 'GET') return { status: method === 'PUT' ? 200 : 204 };
    const tags = this.#tags.get(object);
    return tags ? { status: 200, body: tags } : xmlReply('Tagging', '<TagSet></TagSet>');
  }

  #store({ key, headers, entry }: Call, bucket: MockBucket, data: Uint8Array): Reply {
    const old = bucket.get(key);
    const enforced = !this.behaviour.ignoreConditions && entry.fault !== 'ignore-condition';
    const taken = headers['if-none-match'] === '*' && old !== undefined;
    const changed = headers['if-match'] && headers['if-match'] !== (old && etagOf(old));
    if (enforced && (taken || changed)) return errorReply(412, 'PreconditionFailed');
    const object = { data, modified: Date.now() };
    bucket.set(key, object);
    return { status: 200, headers: { etag: etagOf(object) } };
  }

  #onUpload(call: Call, bucket: MockBucket): Reply {
    const { method, query, body } = call;
    const id = query.get('uploadId') ?? crypto.randomUUID();
    const place = { Bucket: call.bucket, Key: call.key };
    if (method === 'POST' && query.has('uploads')) {
      this.#uploads.set(id, new Map());
      return xmlReply('InitiateMultipartUploadResult', fields({ ...place, UploadId: id }));
    }
    const parts = this.#uploads.get(id);
    if (parts === undefined) return errorReply(404, 'NoSuchUpload');
    if (method === 'GET') return UNSUPPORTED;
    if (method === 'PUT') {
      parts.set(Number(query.get('partNumber')), body);
      return { status: 200, headers: { etag: `"${call.entry.digest}-1"` } };
    }
    this.#uploads.delete(id);
    if (method === 'DELETE') return { status: 204 };
    const chosen = elements(body.toString(), 'Part').map((part) =>
      parts.get(Number(textOf(part, 'PartNumber'))),
    );
    if (!chosen.every((part) => part !== undefined)) return errorReply(400, 'InvalidPart');
    const stored = this.#store(call, bucket, Buffer.concat(chosen));
    if (stored.status !== 200) return stored;
    const result = { Location: call.path, ...place, ETag: stored.headers?.etag };
    return xmlReply('CompleteMultipartUploadResult', fields(result));
  }
}

function getObject({ method, key, headers, entry }: Call, bucket: MockBucket): Reply {
  const object = bucket.get(key);
  if (object === undefined) return errorReply(404, 'NoSuchKey');
  const reply = {
    status: 200,
    headers: { etag: etagOf(object), 'last-modified': new Date(object.modified).toUTCString() },
    body: object.data,
  };
  const range = /^bytes=(\d*)-(\d*)$/.exec(headers.range ?? '');
  if (range && entry.fault !== 'ignore-range') {
    const [, from, to] = range;
    const total = object.data.length;
    const offset = from ? Number(from) : Math.max(0, total - Number(to));
    const end = from && to ? Math.min(total, Number(to) + 1) : total;
    if (offset >= end) return errorReply(416, 'InvalidRange');
    entry.range ??= { offset, length: end - offset };
    Object.assign(reply, { status: 206, body: object.data.subarray(offset, end) });
    Object.assign(reply.headers, { 'content-range': `bytes ${offset}-${end - 1}/${total}` });
  }
  if (method === 'GET') entry.size = reply.body.length;
  return reply;
}

function deleteObjects({ entry, body }: Call, bucket: MockBucket): Reply {
  const { names = [] } = entry;
  if (names.length === 0 || names.length > DELETE_BATCH) return errorReply(400, 'MalformedXML');
  const quiet = textOf(body.toString(), 'Quiet') === 'true';
  const results = names.map((Key, index) => {
    if (entry.fault === 'partial-delete' && index % 2 === 0) {
      return `<Error>${fields({ Key, Code: 'InternalError', Message: 'Try again.' })}</Error>`;
    }
    bucket.delete(Key);
    return quiet ? '' : `<Deleted>${fields({ Key })}</Deleted>`;
  });
  return xmlReply('DeleteResult', results.join(''));
}
