// A company's network on loopback: a private authority, a proxy, and a gateway with rules.
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import { connect, type AddressInfo, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { generate } from 'selfsigned';
import { onTestFinished } from 'vitest';
import { fields } from '../../src/store/s3/xml.js';

export function temporaryFile(text: string) {
  const path = join(mkdtempSync(join(tmpdir(), 'network-')), 'file');
  writeFileSync(path, text);
  return path;
}

/** A new authority. Its keys exist in this process alone. */
export async function privateAuthority() {
  const kind = { keyType: 'ec', algorithm: 'sha256' } as const;
  const root = await generate([{ name: 'commonName', value: 'Test authority' }], {
    ...kind,
    extensions: [{ name: 'basicConstraints', cA: true, critical: true }],
  });
  async function issue(name: { ip: string } | { value: string }) {
    const { private: key, cert } = await generate([{ name: 'commonName', value: 'Test server' }], {
      ...kind,
      ca: { key: root.private, cert: root.cert },
      extensions: [{ name: 'subjectAltName', altNames: [{ type: 'ip' in name ? 7 : 2, ...name }] }],
    });
    return { key, cert };
  }
  return { bundle: temporaryFile(root.cert), issue };
}

type Certificate = { key: string; cert: string };

/** Listens until the test ends. */
export async function listen(handler: http.RequestListener, certificate?: Certificate) {
  const server = certificate
    ? https.createServer(certificate, handler)
    : http.createServer(handler);
  const sockets: Socket[] = [];
  server.keepAliveTimeout = 0;
  server.on('connection', (socket: Socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(close);
  const { port } = server.address() as AddressInfo;
  return { server, sockets, port, close, url: `http${certificate ? 's' : ''}://127.0.0.1:${port}` };
}

function relay(
  url: string,
  request: http.IncomingMessage,
  body: Buffer,
  response: http.ServerResponse,
) {
  const { method, headers } = request;
  http
    .request(url, { method, headers, agent: false }, (answer) => {
      answer.pipe(response.writeHead(answer.statusCode!, answer.headers));
    })
    .on('error', () => response.destroy())
    .end(body);
}

export interface Refusal {
  status: number;
  headers?: Record<string, string>;
  error?: Record<string, string>;
}

export type Rule = (request: http.IncomingMessage, body: Buffer) => Refusal | false | undefined;

/** Stands before a server, and passes on the requests that `rule` does not refuse. */
export async function gateway(to: { endpoint: string }, rule?: Rule, certificate?: Certificate) {
  const requests: http.IncomingMessage[] = [];
  const listener = await listen(async (request, response) => {
    requests.push(request);
    const body = await buffer(request);
    const refusal = rule?.(request, body);
    if (!refusal) return relay(to.endpoint + request.url, request, body, response);
    const { status, headers, error } = refusal;
    response.writeHead(status, headers).end(error && `<Error>${fields(error)}</Error>`);
  }, certificate);
  return { ...listener, requests, endpoint: listener.url };
}

/** An HTTP proxy that reaches the given loopback servers, and refuses every other. */
export async function proxy(
  allowed: string[],
  { password, certificate }: { password?: string; certificate?: Certificate } = {},
) {
  const targets: string[] = [];
  const refusalOf = ({ headers }: http.IncomingMessage, target: string) => {
    targets.push(target);
    const expected = password && `Basic ${Buffer.from(password).toString('base64')}`;
    if (headers['proxy-authorization'] !== expected) return 407;
    return allowed.some((url) => new URL(url).host === target) ? undefined : 403;
  };
  const listener = await listen(async (request, response) => {
    const body = await buffer(request);
    const url = new URL(request.url!);
    const status = refusalOf(request, url.host);
    if (status) response.writeHead(status).end('<html>No.</html>');
    else relay(`http://127.0.0.1:${url.port}${url.pathname}${url.search}`, request, body, response);
  }, certificate);
  listener.server.on('connect', (request: http.IncomingMessage, client: Socket) => {
    client.on('error', () => undefined);
    const status = refusalOf(request, request.url!);
    if (status) return void client.end(`HTTP/1.1 ${status} No\r\nContent-Length: 0\r\n\r\n`);
    const server = connect(Number(request.url!.split(':')[1]), '127.0.0.1', () => {
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      client.pipe(server).pipe(client);
    });
    server.on('error', () => client.destroy());
    client.on('close', () => server.destroy());
  });
  return { ...listener, targets };
}

/** A bucket policy that denies any write without this server-side encryption. */
export const demandsEncryption =
  (kind: string, keyId?: string): Rule =>
  ({ method, headers }) =>
    method === 'PUT' &&
    (headers['x-amz-server-side-encryption'] !== kind ||
      headers['x-amz-server-side-encryption-aws-kms-key-id'] !== keyId) && {
      status: 403,
      error: { Code: 'AccessDenied', Message: 'Access Denied' },
    };

/** The region in the request's signature. */
export const regionOf = ({ headers }: http.IncomingMessage) =>
  /Credential=[^/]*\/\d+\/([^/]*)/.exec(headers.authorization!)![1];

/** A server whose clock is this far ahead of ours. */
export const clockAhead =
  (minutes: number): Rule =>
  ({ headers }) => {
    const now = Date.now() + minutes * 60_000;
    const signed = String(headers['x-amz-date']).replace(
      /(....)(..)(..)T(..)(..)/,
      '$1-$2-$3T$4:$5:',
    );
    return (
      Math.abs(Date.parse(signed) - now) > 15 * 60_000 && {
        status: 403,
        headers: { date: new Date(now).toUTCString() },
        error: { Code: 'RequestTimeTooSkewed' },
      }
    );
  };
