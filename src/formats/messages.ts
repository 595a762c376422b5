/** Parts of the messages and notes that the readers share. */
import { InputError } from '../errors.js';

/** Users' text inside a one-line message: quoted, escaped and cut short. */
export function shown(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}…` : text);
}

/** A few of many names, for a message. */
export function listed(names: readonly string[], most = 8): string {
  return names.slice(0, most).map(shown).join(', ') + (names.length > most ? ', …' : '');
}

/** The flag that gives a column a type. */
export function typeFlag(column: string, type: string): string {
  return `--type ${shown(`${column}=${type}`)}`;
}

/** Drops the notes whose condition was false. */
export function said(...notes: (string | false | undefined)[]): string[] {
  return notes.filter((note) => typeof note === 'string');
}

export function inputChanged(cause?: unknown): InputError {
  return new InputError('the input changed while it was being read; try again', { cause });
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
