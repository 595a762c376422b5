/** Every row of a table or a saved result, or all that damage has left of them. */
import { IntegrityError } from '../../errors.js';
import { rowsInPlace } from '../../table/in-place.js';
import type { Row } from '../../table/schema.js';
import { counted, formatCount } from '../../units.js';
import { findEntry } from '../catalog.js';
import { objectsNamedIn } from '../damage/advice.js';
import { faultsError, SAVE_AGAIN } from '../damage/finding.js';
import { TolerantScan } from '../damage/tolerant-scan.js';
import type { CallContext } from '../calls/context.js';
import { savedPages } from '../indexes.js';
import type { SavedEntry, TableEntry } from '../manifest.js';
import type { RowOptions } from '../options.js';
import type { Outcome } from '../result.js';

/** For `Vault.export`. */
export interface ExportOptions extends RowOptions {
  /** Passes over damaged pages. After the last row, an `IntegrityError` says what was lost. */
  salvage?: boolean;
}

type Chunks = AsyncGenerator<Iterable<Row>>;

export function exportRows(
  context: CallContext,
  name: string,
  { salvage }: ExportOptions,
): Outcome {
  const entry = findEntry(context.manifest, name);
  context.countRequests('exporting');
  if ('array' in entry) {
    const outcome = savedPages(context, entry, 0, entry.array.groups);
    if (!salvage) return outcome;
    return { columns: entry.columns, chunks: salvageSaved(entry, outcome.chunks!) };
  }
  const { columns } = entry;
  // A salvage holds no rows back, since its error must come after them.
  if (salvage) return { columns, chunks: salvageTable(context, entry), mayStop: true };
  const chunks = rowsInPlace(context.reader(entry), context.budget);
  return { columns, chunks, holdBytes: context.budget / 8, mayStop: true };
}

async function* salvageTable(context: CallContext, table: TableEntry): Chunks {
  const scan = new TolerantScan(context, table);
  for await (const page of scan.pages()) if (page) yield page.rows();
  const fault = scan.fault('all the others were given; `hushtable verify` checks the whole vault');
  if (fault) throw faultsError([fault]);
}

/** An ORAM cannot be read past a damaged node, so this gives the rows that come before one. */
async function* salvageSaved({ name, rowCount }: SavedEntry, chunks: Chunks): Chunks {
  let given = 0;
  function* counting(rows: Iterable<Row>): Generator<Row> {
    for (const row of rows) {
      given++;
      yield row;
    }
  }
  try {
    for await (const rows of chunks) yield counting(rows);
  } catch (error) {
    if (!(error instanceof IntegrityError)) throw error;
    const rowsLost = rowCount - given;
    const message =
      `the saved result "${name}" has lost the last ${formatCount(rowsLost)} of its ` +
      `${counted(rowCount, 'row')} (${error.message})`;
    const objects = objectsNamedIn(error.message);
    throw faultsError([
      { kind: 'saved result', table: name, objects, rowsLost, message, advice: SAVE_AGAIN },
    ]);
  }
}
