import type { IncomingMessage } from 'node:http';
import { deletion, bodyDigest } from '../../src/store/tracing/recording.js';
import { elements, textOf } from '../../src/store/s3/xml.js';
import type { MockRequest } from './faults.js';
import { notableHeaders } from './headers.js';

/** A path-style S3 request, read to its end. */
export interface Call {
  method: string;
  /** As sent, without the query. */
  path: string;
  bucket: string;
  key: string;
  query: URLSearchParams;
  headers: IncomingMessage['headers'];
  body: Buffer;
  entry: MockRequest;
}

/** A request with one of these in its query sends a document in the clear, and no data. */
const SUBRESOURCES = ['tagging', 'acl', 'retention', 'legal-hold', 'select', 'restore'];

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** What the first line and the headers say. The log is in the order in which those arrive. */
export function beginCall({ method = '', url = '', headers }: IncomingMessage, time: number): Call {
  const [, path, bucket, escapedKey, search] = /^(\/?([^/?]*)\/?([^?]*))\??(.*)$/s.exec(url)!;
  const key = decode(escapedKey);
  const query = new URLSearchParams(search);
  const entry: MockRequest = {
    method: 'GET',
    name: key,
    size: 0,
    time,
    http: { method, url, bucket, headers: notableHeaders(headers) },
  };
  if (method === 'DELETE' || query.has('delete')) entry.method = 'DELETE';
  else if (method === 'PUT' || method === 'POST') entry.method = 'PUT';
  else if (method === 'HEAD') entry.method = 'HEAD';
  else if (key === '') Object.assign(entry, { method: 'LIST', name: query.get('prefix') ?? '' });
  if (entry.method === 'PUT' && headers['if-none-match'] === '*') entry.ifAbsent = true;
  const range = /^bytes=(\d+)-(\d+)$/.exec(headers.range ?? '');
  if (range) entry.range = { offset: +range[1], length: +range[2] - +range[1] + 1 };
  return { method, path, bucket, key, query, headers, body: Buffer.alloc(0), entry };
}

/** Adds the body to the call, and what it says to the log. */
export function finishCall(call: Call, chunks: Buffer[]): void {
  const { entry, headers } = call;
  call.body = Buffer.concat(chunks);
  if (String(headers['x-amz-content-sha256']).startsWith('STREAMING-')) {
    call.body = withoutChunkFraming(call.body);
  }
  const isAboutObject = SUBRESOURCES.some((name) => call.query.has(name));
  if (isAboutObject && call.body.length > 0) {
    entry.http.body = call.body.toString();
  } else if (call.method === 'PUT' && call.key !== '') {
    Object.assign(entry, { size: call.body.length, digest: bodyDigest(call.body) });
  } else if (entry.method === 'DELETE') {
    const objects = elements(call.body.toString(), 'Object');
    const keys = objects.map((object) => textOf(object, 'Key') ?? '');
    Object.assign(entry, deletion(call.method === 'DELETE' ? [call.key] : keys));
  }
}

/** aws-chunked: lines of `SIZE[;signature]`, each before its bytes, until a size of 0. */
function withoutChunkFraming(framed: Buffer): Buffer {
  const parts: Buffer[] = [];
  for (let at = 0; ;) {
    const lineEnd = framed.indexOf('\r\n', at);
    const size = parseInt(framed.toString('latin1', at, lineEnd), 16);
    if (!(size > 0)) return Buffer.concat(parts);
    parts.push(framed.subarray(lineEnd + 2, lineEnd + 2 + size));
    at = lineEnd + size + 4;
  }
}
