import type { TraceEntry } from '../../src/store/tracing/recording.js';
import { counted, formatBytes } from '../../src/units.js';

/** The requests of one run, in order. */
export type Trace = readonly TraceEntry[];

/** Traces that share a label are runs of one workload. */
export interface LabelledTrace {
  label: string;
  trace: Trace;
}

export function labelled(traces: readonly (Trace | LabelledTrace)[]): LabelledTrace[] {
  return traces.map((each, index) =>
    'trace' in each ? each : { label: `trace ${index + 1}`, trace: each },
  );
}

/** Text from a user or a client on one line, with nothing that a terminal or XML would act on. */
export function printable(text: string): string {
  return text
    .replace(/\s+/g, ' ')
    .replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}\ufffe\uffff]/gu, '\ufffd');
}

export function describeRequest(entry: TraceEntry | undefined): string {
  if (entry === undefined) return 'nothing';
  const { method, name, range, size, count = 1 } = entry;
  if (method === 'DELETE') return `DELETE of ${counted(count, 'object')} from ${name}`;
  if (method === 'LIST' || method === 'HEAD') return `${method} ${name}`;
  return `${method} ${name}${range ? ` at ${range.offset}` : ''} (${counted(size, 'byte')}${entry.ifAbsent ? ', if absent' : ''})`;
}

/** In totals and pictures, a HEAD is a read. */
export function countsAs({ method }: TraceEntry): TraceEntry['method'] {
  return method === 'HEAD' ? 'GET' : method;
}

/** Such as `12 requests, 1.5 MiB`, for the requests of one method. */
export function describeTotal(trace: Trace, method: TraceEntry['method']): string {
  const entries = trace.filter((entry) => countsAs(entry) === method);
  const bytes = entries.reduce((sum, entry) => sum + entry.size, 0);
  return counted(entries.length, 'request') + (bytes > 0 ? `, ${formatBytes(bytes)}` : '');
}
