/** Reads traces that were written as JSON Lines, one request a line. */
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '../../src/errors.js';
import type { TraceEntry } from '../../src/store/tracing/recording.js';
import type { LabelledTrace } from './traces.js';

const METHODS: unknown[] = ['GET', 'HEAD', 'PUT', 'LIST', 'DELETE'];

/** A file is one run of a workload. A folder has a file for each run. */
export async function readTraces(path: string): Promise<LabelledTrace[]> {
  try {
    const files = (await stat(path)).isDirectory()
      ? (await readdir(path))
          .filter((name) => !name.startsWith('.'))
          .map((name) => join(path, name))
      : [path];
    if (files.length === 0) throw new InputError(`the folder ${path} has no trace`);
    const runs = [];
    for (const file of files.sort()) {
      runs.push({ label: path, trace: parseTrace(await readFile(file, 'utf8'), file) });
    }
    return runs;
  } catch (error) {
    const { code, syscall, path: failed = path } = error as NodeJS.ErrnoException;
    throw syscall === undefined ? error : new InputError(`cannot read ${failed} (${code})`);
  }
}

function parseTrace(text: string, file: string): TraceEntry[] {
  const entries = text.split('\n').flatMap((line, i) => {
    if (line.trim() === '') return [];
    const entry = parseEntry(line);
    if (entry) return [entry];
    throw new InputError(
      `line ${i + 1} of ${file} is no request: it should be JSON with a method, a name and a size`,
    );
  });
  // The mock writes a line when its request ends, which is not the order of arrival.
  return entries.sort((a, b) => a.time - b.time);
}

function parseEntry(line: string): TraceEntry | undefined {
  try {
    const entry = { time: 0, ...(JSON.parse(line) as Omit<TraceEntry, 'time'>) };
    const { method, name, size, time, range = { offset: 0, length: 0 }, names = [] } = entry;
    const isWhole =
      METHODS.includes(method) &&
      [name, ...names].every((each) => typeof each === 'string') &&
      [size, time, range.offset].every(Number.isFinite);
    return isWhole ? entry : undefined;
  } catch {
    return undefined;
  }
}
