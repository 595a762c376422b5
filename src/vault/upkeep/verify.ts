/** Reads and checks everything that the newest version needs, and reports every fault. */
import { ConflictError } from '../../errors.js';
import { checkRetired, checkShelf } from '../damage/annex-checks.js';
import { faultsError, type Finding } from '../damage/finding.js';
import { checkAncestry, checkManifest, checkSnapshots } from '../damage/log-checks.js';
import { checkSaved, checkTable } from '../damage/table-checks.js';
import type { CallContext } from '../calls/context.js';
import { liveIds } from '../manifest.js';

/** What `verify` read and found whole. */
export interface VerifyReport {
  version: number;
  tables: number;
  indexes: number;
  savedResults: number;
  bytesRead: number;
}

export async function verifyVault(context: CallContext): Promise<VerifyReport> {
  const findings = await findFaults(context);
  if (findings.length > 0) throw faultsError(findings.map(({ fault }) => fault));
  const { version, tables, saved } = context.manifest;
  const indexes = tables.flatMap((table) => table.indexes);
  const counts = { tables: tables.length, indexes: indexes.length, savedResults: saved.length };
  return { version, ...counts, bytesRead: context.stats.bytesDown };
}

/** In the order in which they can be mended: the manifest first, and a table before its parts. */
export async function findFaults(context: CallContext): Promise<Finding[]> {
  const { log } = context.connection;
  context.countRequests('verifying');
  await context.refresh({ reread: true });
  const { head } = log;
  const { tables, saved } = (context.manifest = log.current);

  const findings: Finding[] = [];
  const collect = async (check: AsyncIterable<Finding>): Promise<void> => {
    for await (const finding of check) findings.push(finding);
  };
  await collect(checkManifest(context, head));
  await collect(checkShelf(context));
  await collect(checkRetired(context));
  findings.push(...(await checkAncestry(context)));
  await collect(checkSnapshots(context));
  for (const table of tables) await collect(checkTable(context, table));
  for (const result of saved) await collect(checkSaved(context, result));

  // Objects that another writer has dropped meanwhile may have been collected, and that is no fault.
  const ids = findings.flatMap((finding) => finding.ids ?? []);
  const live = liveIds(ids.length > 0 ? await log.refresh(context.store) : context.manifest);
  if (ids.every((id) => live.has(id))) return findings;
  throw new ConflictError('another writer replaced objects that were being checked: run it again');
}
