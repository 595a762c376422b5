/** The file of `-o`. It appears whole, or not at all. */
import { rmSync } from 'node:fs';
import { access, constants, open, realpath, rename, stat, type FileHandle } from 'node:fs/promises';
import { dirname, extname, join } from 'node:path';
import { Writable } from 'node:stream';
import { randomId } from '../../crypto/random.js';
import { InputError } from '../../errors.js';
import type { OutputFormat } from './index.js';

const FORMATS: Partial<Record<string, OutputFormat>> = {
  '': 'csv',
  '.csv': 'csv',
  '.json': 'json',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.parquet': 'parquet',
  '.txt': 'table',
};

export function formatOfFile(path: string): OutputFormat {
  const format = FORMATS[extname(path).toLowerCase()];
  if (format) return format;
  const known = Object.keys(FORMATS).slice(1).join(', ');
  throw new InputError(
    `no format goes with ${extname(path)}: use one of ${known}, or give --format`,
  );
}

export class OutputFile {
  readonly stream: Writable;

  /** `draft` is what is written to. A device or a pipe has none, and is written to directly. */
  private constructor(
    private readonly handle: FileHandle,
    private readonly path: string,
    readonly draft: string | undefined,
  ) {
    this.stream = new Writable({
      write: (bytes: Buffer, _encoding, done) =>
        void handle.appendFile(bytes).then(() => done(), done),
    });
  }

  /** Fails at once if the file cannot be written, before any statement has run. */
  static async open(named: string): Promise<OutputFile> {
    try {
      const old = await stat(named).catch(() => undefined);
      if (old && !old.isFile()) return new OutputFile(await open(named, 'w'), named, undefined);
      // A link stays a link, and a file keeps its permissions.
      const path = old ? await realpath(named) : named;
      if (old) await access(path, constants.W_OK);
      const draft = join(dirname(path), `.hushtable-${randomId()}.part`);
      const handle = await open(draft, 'wx', old ? 0o600 : 0o666);
      if (old) await handle.chmod(old.mode & 0o777).catch(() => undefined);
      return new OutputFile(handle, path, draft);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      throw new InputError(`cannot write ${named}: ${/: (.*?),/.exec(message)?.[1] ?? code}`);
    }
  }

  async commit(): Promise<void> {
    if (this.draft !== undefined) await this.handle.sync();
    await this.handle.close();
    if (this.draft !== undefined) await rename(this.draft, this.path);
  }

  /** Removes the draft, unless it has been committed. */
  discard(): void {
    if (this.draft !== undefined) rmSync(this.draft, { force: true });
    this.handle.close().catch(() => undefined);
  }
}
