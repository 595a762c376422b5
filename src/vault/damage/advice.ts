/** Reads and completes the messages of errors about the store. */
import { IntegrityError, StoreError } from '../../errors.js';
import { liveIds, type Manifest } from '../manifest.js';

/** The stored objects that a message names. */
export function objectsNamedIn(message: string): string[] {
  return message.match(/\b(tables|blobs|orams)\/[0-9a-f]{24}\/[\w/-]*/g) ?? [];
}

/** Adds what to run to an error about a full store, or about a damaged object, with its table. */
export function withAdvice(error: unknown, manifest: Manifest): unknown {
  if (error instanceof StoreError && error.full && !error.message.includes('`hushtable ')) {
    error.message += '; `hushtable gc` frees what older versions use';
  }
  if (!(error instanceof IntegrityError) || error.message.includes('`hushtable ')) return error;
  const [folder, id] = objectsNamedIn(error.message).at(0)?.split('/') ?? [];
  const table = manifest.tables.find((table) => liveIds({ tables: [table], saved: [] }).has(id));
  const saved = manifest.saved.find((saved) => saved.id === id);
  if (table && id === table.changes?.id) {
    error.message += `; "${table.name}" is damaged: \`hushtable verify\` says what can be done`;
  } else if (table && folder === 'tables') {
    error.message +=
      `; "${table.name}" is damaged: \`hushtable verify\` says what is lost, and ` +
      '`hushtable export --salvage` gives the rest';
  } else if (table) {
    error.message += `; the rows of "${table.name}" are not affected: run \`hushtable repair\``;
  } else if (saved) {
    error.message += `; the saved result "${saved.name}" is damaged: run \`hushtable verify\``;
  }
  return error;
}
