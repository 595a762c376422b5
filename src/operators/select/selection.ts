import type { Scratch } from '../../oram/linear.js';
import type { Page } from '../../table/codecs/page.js';
import type { TableReader } from '../../table/scan.js';

/** What a plan that passes rows through the server is given, beside its schedule. */
export interface Selection {
  table: TableReader;
  scratch: Scratch;
  /** The rows of the page to keep. Never more, in all, than the schedule's bound. */
  select: (page: Page) => Promise<Uint32Array>;
  /** The last `rows` rows that `select` gave found no room, and were left out. */
  leftOut: (rows: number) => void;
  /** Called once, when the last page has been seen. No row may reach the consumer before that. */
  scanEnded: () => void;
  /** The IBLT could not be listed. That is reported when the schedule has ended. */
  peelingFailed: () => void;
}
