/** Mends what has a twin, rebuilds what follows from a table, and says what is lost. */
import { InputError, IntegrityError, type VaultFault } from '../../errors.js';
import type { WorkOptions } from '../options.js';
import type { ContextRunner } from '../calls/context-runner.js';
import { findFaults } from './verify.js';

/** For `Vault.repair`. */
export interface RepairOptions extends WorkOptions {
  /**
   * Gives up the rows of damaged pages, and damaged saved results, so that the rest can be used.
   */
  acceptLoss?: boolean;
}

/** The faults that `repair` mended, and those that are left. */
export interface RepairReport {
  /** What was put right, or with `acceptLoss` given up. */
  mended: VaultFault[];
  /** What is still wrong. */
  remaining: VaultFault[];
}

export async function repairVault(run: ContextRunner, acceptLoss: boolean): Promise<RepairReport> {
  const report: RepairReport = { mended: [], remaining: [] };
  for (const { fault, mend, givesUpData } of await run(findFaults)) {
    if (!mend || (givesUpData && !acceptLoss)) {
      report.remaining.push(fault);
      continue;
    }
    try {
      await run(mend);
      report.mended.push(fault);
    } catch (error) {
      if (!(error instanceof IntegrityError || error instanceof InputError)) throw error;
      report.remaining.push({ ...fault, advice: `it could not be mended (${error.message})` });
    }
  }
  // If another writer has moved on meanwhile, a manifest that was just mended is an old one.
  await run(async (context) => {
    await context.refresh();
    await context.connection.log.finishLastCommit(context.store);
  });
  return report;
}
