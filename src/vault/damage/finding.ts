/** What the checks of a vault report, and how `repair` acts on it. */
import { IntegrityError, type VaultFault } from '../../errors.js';
import { counted } from '../../units.js';
import type { CallContext } from '../calls/context.js';

export const RUN_REPAIR = 'run `hushtable repair`';
export const SAVE_AGAIN = 'drop it with `hushtable drop`, and run its query with --save again';

export interface Finding {
  fault: VaultFault;
  /** The ids of the damaged objects, where a later commit may have dropped them. */
  ids?: string[];
  /** Puts the fault right, in a call of its own. Absent if nothing can. */
  mend?: (context: CallContext) => Promise<void>;
  /** Whether mending gives up data that a backup might still supply. */
  givesUpData?: boolean;
}

/** The message of the `IntegrityError` that `check` throws, if it throws one. */
export async function damageIn(check: () => Promise<unknown>): Promise<string | undefined> {
  try {
    await check();
    return undefined;
  } catch (error) {
    if (error instanceof IntegrityError) return error.message;
    throw error;
  }
}

function describeFault({ message, advice }: VaultFault): string {
  return `${message}: ${advice}`;
}

export function faultsError(faults: VaultFault[]): IntegrityError {
  const count = faults.length > 1 ? `${counted(faults.length, 'fault')}: ` : '';
  return new IntegrityError(count + faults.map(describeFault).join('; '), { faults });
}
