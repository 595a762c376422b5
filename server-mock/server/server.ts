import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { WriteHistory } from '../../src/store/tracing/write-history.js';
import { compileRule, type MockRequest } from './faults.js';
import type { MockOptions, MockServer } from './mock.js';
import { tamper, type MockBucket } from './objects.js';
import { Operations } from './operations.js';
import { deliver, errorReply, REFUSALS } from './reply.js';
import { beginCall, finishCall, type Call } from './request.js';
import { signatureChecker } from './signature.js';

/**
 * Starts an S3 server on loopback that records what it sees and misbehaves on demand.
 *
 * @example
 * const mock = await startMockServer();
 * const { endpoint, region, credentials } = mock;
 * const s3 = new S3Client({ endpoint, region, credentials, forcePathStyle: true });
 */
export async function startMockServer(options: MockOptions = {}): Promise<MockServer> {
  const { bucket = 'hushtable', region = 'us-east-1', log } = options;
  const credentials = { accessKeyId: 'mock-access-key', secretAccessKey: 'mock-secret-key' };
  const { pageSize = 1000 } = options;
  if (!(pageSize >= 1)) throw new RangeError('a page of a listing holds at least one key');
  const objects: MockBucket = new Map();
  const trace: MockRequest[] = [];
  const history = new WriteHistory();
  const rules = new Set<ReturnType<typeof compileRule>>();
  const checkSignature = options.anonymous
    ? undefined
    : signatureChecker(credentials, options.region);

  // No time-outs: a closed idle connection would make a client retry, and so change its trace.
  const server = createServer({ keepAliveTimeout: 0, requestTimeout: 0, noDelay: true });
  await once(server.listen(options.port ?? 0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const start = performance.now();
  let hookFailure: { error: unknown } | undefined;

  const mock: MockServer = {
    endpoint,
    bucket,
    region,
    credentials: { ...credentials },
    env: {
      AWS_ENDPOINT_URL: endpoint,
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      AWS_REGION: region,
      AWS_EC2_METADATA_DISABLED: 'true',
    },
    trace,
    objects,
    pageSize,
    ignoreConditions: options.ignoreConditions ?? false,
    onRequest: options.onRequest,
    inject(rule) {
      const compiled = compileRule(rule);
      rules.add(compiled);
      return () => void rules.delete(compiled);
    },
    clearFaults: () => rules.clear(),
    tamper: (key, how = 'flip') => tamper(objects, key, how),
    snapshot: () => new Map(objects),
    rollback(snapshot) {
      const kept = [...snapshot];
      objects.clear();
      for (const [key, object] of kept) objects.set(key, object);
    },
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
      if (hookFailure) throw hookFailure.error;
    },
  };
  const operations = new Operations(new Map([[bucket, objects]]), mock);

  const answer = async (call: Call, response: ServerResponse): Promise<void> => {
    const { entry } = call;
    let fault = mock.onRequest && (await mock.onRequest(entry));
    for (const rule of rules) {
      const struck = rule(entry);
      fault ??= struck;
    }
    // A hook that is written for its effect may return anything.
    if (typeof fault === 'string') entry.fault = fault;
    if (entry.fault === 'reset') response.destroy();
    if (entry.fault === 'reset' || entry.fault === 'stall') return;
    const refusal = (entry.fault && REFUSALS[entry.fault]) ?? checkSignature?.(call);
    const reply = refusal ?? operations.apply(call);
    entry.http.status = reply.status;
    deliver(response, reply, entry.fault);
  };

  let connections = 0;
  server.on('connection', (socket) => {
    connections++;
    socket.on('close', () => connections--);
  });
  server.on('request', (request, response) => {
    const call = beginCall(request, performance.now() - start);
    if (log === undefined) {
      history.note(call.entry, call.bucket === bucket && objects.has(call.key));
      trace.push(call.entry);
    } else if (connections > 1) {
      call.entry.mayOverlap = true;
    }
    const chunks: Buffer[] = [];
    request.on('data', (chunk: Buffer) => chunks.push(chunk));
    request.on('error', () => {
      if (!request.complete) log?.(call.entry);
    });
    request.on('end', () => {
      finishCall(call, chunks);
      void answer(call, response)
        .catch((error: unknown) => {
          hookFailure ??= { error };
          deliver(response, errorReply(400, 'MockHookFailed'), undefined);
        })
        .then(() => log?.(call.entry));
    });
  });
  return mock;
}
