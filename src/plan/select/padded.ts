/** The `padded` plan: no IBLT. Every row has a slot, matching or not, and a sort closes the gaps. */
import type { Traffic } from '../../store/traffic.js';
import {
  pageCount,
  scheduleScan,
  type TableLayout,
  type ScanSchedule,
} from '../../table/layout.js';

export interface PaddedSchedule {
  plan: 'padded';
  scan: ScanSchedule;
  /** Every page counts as this many rows, enough for the fullest. */
  pageSlots: number;
  slots: number;
  scratchBytes: 0;
  failureProbability: 0;
  traffic: Traffic;
}

export function schedulePadded(table: TableLayout, budget: number): PaddedSchedule {
  const scan = scheduleScan(table, budget);
  const pageSlots = table.shape.rowsPerPage;
  return {
    plan: 'padded',
    scan,
    pageSlots,
    slots: pageCount(table) * pageSlots,
    scratchBytes: 0,
    failureProbability: 0,
    traffic: scan.traffic,
  };
}
