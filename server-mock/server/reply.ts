import type { ServerResponse } from 'node:http';
import { fields } from '../../src/store/s3/xml.js';
import type { Fault } from './faults.js';
import { flipped } from './objects.js';

export interface Reply {
  status: number;
  headers?: Record<string, string | number>;
  body?: Uint8Array;
}

export function xmlReply(root: string, content: string, status = 200): Reply {
  const body = Buffer.from(`<?xml version="1.0" encoding="UTF-8"?>\n<${root}>${content}</${root}>`);
  return { status, headers: { 'content-type': 'application/xml' }, body };
}

export function errorReply(status: number, code: string, more: Record<string, string> = {}): Reply {
  return xmlReply('Error', fields({ Code: code, Message: code, ...more }), status);
}

/** The faults that answer in place of the operation, which then has no effect. */
export const REFUSALS: Partial<Record<Fault, Reply>> = {
  'error-500': errorReply(500, 'InternalError'),
  'error-503': errorReply(503, 'SlowDown'),
  'conflict-409': errorReply(409, 'ConditionalRequestConflict'),
  denied: errorReply(403, 'AccessDenied'),
  'disk-full': errorReply(507, 'XMinioStorageFull'),
};

const FILLER = Buffer.alloc(2 ** 16, ' ');

/** Sends a reply, or as much of it as `fault` allows. */
export function deliver(response: ServerResponse, reply: Reply, fault: Fault | undefined): void {
  const { status, headers, body = new Uint8Array(0) } = reply;
  const partial = fault === 'cut-body' || fault === 'stall-body';
  if (fault === 'lost-reply' || (partial && body.length === 0)) {
    if (fault !== 'stall-body') response.destroy();
  } else if (fault === 'endless-body') {
    const pour = (): void => {
      while (!response.destroyed && response.write(FILLER));
    };
    response.writeHead(status, headers).on('drain', pour);
    pour();
  } else {
    response.writeHead(status, { 'content-length': body.length, ...headers });
    if (!partial) response.end(fault === 'corrupt-body' ? flipped(body) : body);
    else {
      response.write(body.subarray(0, body.length >> 1), () => {
        if (fault === 'cut-body') response.destroy();
      });
    }
  }
}
