import type { VaultConnection } from '../connect.js';
import { CallContext } from './context.js';
import type { OpenOptions, WorkOptions } from '../options.js';

/** Runs one step of a call as a call of its own. */
export type ContextRunner = <T>(step: (context: CallContext) => Promise<T>) => Promise<T>;

/** For calls that commit several times. Each step has its own scratch, uploads and clean-up. */
export function contextRunner(
  connection: VaultConnection,
  settings: OpenOptions,
  options: WorkOptions,
): ContextRunner {
  return async (step) => {
    const { memory, signal, onProgress } = options;
    const context = new CallContext(connection, settings, { memory, signal, onProgress });
    const result = await context.guard(() => context.begin().then(() => step(context)));
    context.end();
    return result;
  };
}
