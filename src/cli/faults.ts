/** Tells the user of damage, one fault at a time. */
import { IntegrityError, type VaultFault } from '../errors.js';
import { counted } from '../units.js';
import { say } from './terminal.js';

export function sayFaults(faults: readonly VaultFault[]): void {
  for (const { message, advice } of faults) {
    say(`Fault: ${message}.`);
    say(`  What to do: ${advice}.`);
  }
}

export function totalOf(faults: readonly VaultFault[]): string {
  const rowsLost = faults.reduce((sum, fault) => sum + fault.rowsLost, 0);
  const loss = rowsLost === 0 ? 'no row is lost' : `${counted(rowsLost, 'row')} cannot be read`;
  return `${counted(faults.length, 'fault')}, and ${loss}`;
}

/** Rethrows the error, or lists its faults and throws their total instead. */
export function reportFaults(error: unknown): never {
  if (!(error instanceof IntegrityError) || error.faults.length === 0) throw error;
  sayFaults(error.faults);
  throw new IntegrityError(`found ${totalOf(error.faults)}`);
}
