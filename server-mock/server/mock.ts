import type { Credentials } from '../../src/store/s3/transport.js';
import type { Fault, FaultRule, MockRequest } from './faults.js';
import type { MockObject, Tampering } from './objects.js';

/**
 * Called when a request has arrived in full, before it takes effect. The server waits for it.
 * It may return a fault for that request.
 */
export type RequestHook = (request: MockRequest) => Fault | void | Promise<Fault | void>;

/** The settings that a test may change while the server runs. */
export interface Behaviour {
  /** The most keys in a page of a listing. Default 1,000. */
  pageSize: number;
  /** Overwrite in spite of `If-None-Match`, as some servers do. */
  ignoreConditions: boolean;
  onRequest?: RequestHook;
}

/** For `startMockServer`. */
export interface MockOptions extends Partial<Behaviour> {
  /** Default: a free one. The server listens on 127.0.0.1 only. */
  port?: number;
  /** The bucket that exists from the start. Default `hushtable`. */
  bucket?: string;
  /** If given, a request that is signed for another region is refused. */
  region?: string;
  /** Serve requests whatever their signature, or with none. */
  anonymous?: boolean;
  /** Receives each finished entry, in place of `trace`. */
  log?: (request: MockRequest) => void;
}

/** A running mock: how to reach it, what it has seen, and the means to upset it. */
export interface MockServer extends Behaviour {
  readonly endpoint: string;
  readonly bucket: string;
  readonly region: string;
  readonly credentials: Credentials;
  /** The variables that point a child process's S3 client at this server. */
  readonly env: Record<string, string>;
  /** Every request, in order of arrival. Empty it with `splice(0)` to take one workload's. */
  readonly trace: MockRequest[];
  /** The objects of `bucket`, by key. */
  readonly objects: Map<string, MockObject>;
  /** Adds a rule, and returns the function that takes it away. The oldest rule that strikes wins. */
  inject(rule: FaultRule): () => void;
  clearFaults(): void;
  tamper(key: string, how?: Tampering): void;
  snapshot(): ReadonlyMap<string, MockObject>;
  /** Makes `objects` what they were at the snapshot. */
  rollback(snapshot: ReadonlyMap<string, MockObject>): void;
  /** Stops, and drops the connections that are open. */
  close(): Promise<void>;
}
