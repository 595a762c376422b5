import type { Connection } from '../connect.js';
import { Job } from './context.js';
import type { OpenOptions, WorkOptions } from '../options.js';

/** Runs one step of a call as a job of its own. */
export type JobRunner = <T>(step: (job: Job) => Promise<T>) => Promise<T>;

/** For calls that commit several times. Each step has its own scratch, uploads and clean-up. */
export function jobRunner(
  connection: Connection,
  settings: OpenOptions,
  options: WorkOptions,
): JobRunner {
  return async (step) => {
    const { memory, signal, onProgress } = options;
    const job = new Job(connection, settings, { memory, signal, onProgress });
    const result = await job.guard(() => job.begin().then(() => step(job)));
    job.end();
    return result;
  };
}
