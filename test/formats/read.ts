import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { expect } from 'vitest';
import { writeRows, type OutputOptions } from '../../src/cli/output/index.js';
import { InputError } from '../../src/errors.js';
import { openSource } from '../../src/formats/index.js';
import type { Input, ReadContext, ReadOptions } from '../../src/formats/index.js';
import { RowCodec } from '../../src/table/codecs/row-codec.js';
import { typesOf, type Column } from '../../src/table/schema.js';
import { toOutput, type OutputValue } from '../../src/table/types/values.js';

/** Gives its bytes back cut in other places than they were written. */
export function memorySpool() {
  const written: Buffer[] = [];
  return {
    written,
    write: async (chunk: Uint8Array) => void written.push(Buffer.from(chunk)),
    async *read() {
      const all = Buffer.concat(written);
      for (let at = 0; at < all.length; at += 1001) yield all.subarray(at, at + 1001);
    },
  };
}

/** Here a string is the file's content. */
export function open(input: Input, options: ReadOptions = {}, context: Partial<ReadContext> = {}) {
  const given = typeof input === 'string' ? Buffer.from(input) : input;
  return openSource(given, options, { spool: memorySpool(), ...context });
}

export const read = (...args: Parameters<typeof open>) => readAs('number', args);

/** Decimals come as text with every digit. */
export const readExactly = (...args: Parameters<typeof open>) => readAs('string', args);

/** Reads both passes, and holds the source to what it promised. */
async function readAs(decimals: 'number' | 'string', args: Parameters<typeof open>) {
  const source = await open(...args);
  const types = typesOf(source.columns);
  const codec = new RowCodec(types);
  const rows: OutputValue[][] = [];
  let widest = 0;
  for await (const batch of source.batches()) {
    for (const row of batch) {
      widest = Math.max(widest, codec.rowBytes(row));
      rows.push(row.map((value, i) => toOutput(value, types[i], decimals)));
    }
  }
  expect(rows.length).toBe(source.rowCount);
  expect(widest).toBeLessThanOrEqual(source.widestRow);
  const names = source.columns.map(({ name }) => name);
  return { names, types, rows, notes: source.notes.join('\n') };
}

/** The message of the first pass's refusal. */
export async function refusal(...args: Parameters<typeof open>) {
  const error = await open(...args).then(
    () => 'accepted',
    (error) => error,
  );
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).not.toContain('\n');
  return error.message as string;
}

export async function printed(
  columns: readonly Column[],
  rows: Parameters<typeof writeRows>[2],
  options: OutputOptions,
) {
  const chunks: Buffer[] = [];
  const out = new Writable({ write: (chunk, _, done) => done(void chunks.push(chunk)) });
  const counts = await writeRows(out, columns, rows, options);
  return { ...counts, text: Buffer.concat(chunks).toString() };
}

export function columnsOf(types: Record<string, Column['type']>): Column[] {
  return Object.entries(types).map(([name, type]) => ({ name, type }));
}

export function fixture(name: string) {
  return new URL(`../fixtures/files/${name}`, import.meta.url);
}

/** A new folder with these files in it. */
export function folder(files: Record<string, string | Uint8Array>) {
  const root = mkdtempSync(join(tmpdir(), 'files-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  return root;
}
