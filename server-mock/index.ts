// hushtable/testing. Nothing here may load an S3 client or the SQL parser.
export { MemoryStore } from '../src/store/memory.js';
export { recordTrace, type TraceEntry } from '../src/store/tracing/recording.js';
export { TRANSIENT_FAULTS, type Fault, type FaultRule, type MockRequest } from './server/faults.js';
export type { MockOptions, MockServer, RequestHook } from './server/mock.js';
export type { MockObject, Tampering } from './server/objects.js';
export { startMockServer } from './server/server.js';
export { countRoundTrips, type RoundTripCounter } from './checks/round-trips.js';
export { assertIndistinguishable, compareTraces } from './checks/compare.js';
export type {
  CompareOptions,
  TraceDifference as Difference,
  Power,
  Verdict,
} from './checks/verdict.js';
export type { LabelledTrace, Trace } from './checks/traces.js';
export { createControlTable, type ControlOptions, type ControlTable } from './control-table.js';
export { auditPage, plotTraces, type AuditReport } from './pictures/audit-page.js';
