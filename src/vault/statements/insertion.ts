import type { Row } from '../../table/schema.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import type { WriteReport } from './report.js';

/** An INSERT or a CREATE TABLE AS that is under way. */
export interface Insertion {
  context: CallContext;
  table: TableEntry;
  report: WriteReport;
  /** Hears of the rows that are to be stored. */
  stored: (rows: Row[]) => void;
  /** Whether keys are checked through indexes, and not by a scan. */
  byIndex: boolean;
}
