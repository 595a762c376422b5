import { compact } from '../../writes/compact.js';
import { findTable } from '../catalog.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import { layoutOf } from './additions.js';
import { commitTable } from './commit.js';
import { withTrueIndexes } from './derived.js';
import { withChangesFolded } from './rewrite.js';

/** The rows stay as they are, so the sketch is kept. They move, so indexes are built anew. */
export async function vacuumTable(context: CallContext, name: string): Promise<TableEntry> {
  const table = findTable(context.manifest, name);
  context.countRequests('packing');
  const whole = await withChangesFolded(context, table);
  const target = context.newExtent(whole.shape.pageBytes);
  const packed = await compact(context.reader(whole), target, context.scratch);
  const next = { ...whole, ...layoutOf(packed), voidExtents: [], spareBytes: null };
  return commitTable(context, table, await withTrueIndexes(context, next, true));
}
