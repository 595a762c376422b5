/** Reads and checks everything that the newest version needs, and reports every fault. */
import { ConflictError } from '../../errors.js';
import { checkRetired, checkShelf } from '../damage/annex-checks.js';
import { faultsError, type Finding } from '../damage/finding.js';
import { checkAncestry, checkManifest, checkSnapshots } from '../damage/log-checks.js';
import { checkSaved, checkTable } from '../damage/table-checks.js';
import type { Job } from '../calls/context.js';
import { liveIds } from '../manifest.js';

/** What `verify` read and found whole. */
export interface VerifyReport {
  version: number;
  tables: number;
  indexes: number;
  savedResults: number;
  bytesRead: number;
}

export async function verifyVault(job: Job): Promise<VerifyReport> {
  const findings = await findFaults(job);
  if (findings.length > 0) throw faultsError(findings.map(({ fault }) => fault));
  const { version, tables, saved } = job.manifest;
  const indexes = tables.flatMap((table) => table.indexes);
  const counts = { tables: tables.length, indexes: indexes.length, savedResults: saved.length };
  return { version, ...counts, bytesRead: job.stats.bytesDown };
}

/** In the order in which they can be mended: the manifest first, and a table before its parts. */
export async function findFaults(job: Job): Promise<Finding[]> {
  const { log } = job.connection;
  job.countRequests('verifying');
  await job.refresh({ reread: true });
  const { head } = log;
  const { tables, saved } = (job.manifest = log.current);

  const findings: Finding[] = [];
  const collect = async (check: AsyncIterable<Finding>): Promise<void> => {
    for await (const finding of check) findings.push(finding);
  };
  await collect(checkManifest(job, head));
  await collect(checkShelf(job));
  await collect(checkRetired(job));
  findings.push(...(await checkAncestry(job)));
  await collect(checkSnapshots(job));
  for (const table of tables) await collect(checkTable(job, table));
  for (const result of saved) await collect(checkSaved(job, result));

  // Objects that another writer has dropped meanwhile may have been collected, and that is no fault.
  const ids = findings.flatMap((finding) => finding.ids ?? []);
  const live = liveIds(ids.length > 0 ? await log.refresh(job.store) : job.manifest);
  if (ids.every((id) => live.has(id))) return findings;
  throw new ConflictError('another writer replaced objects that were being checked: run it again');
}
