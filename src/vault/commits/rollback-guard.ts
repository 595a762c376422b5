/**
 * What this client remembers of each vault, against rollback: the newest version that it has seen
 * of each log, and which vault lives at each location.
 *
 * A fact is the name of an empty file. New facts are added before old ones are removed, so that
 * processes which share the folder never set each other back. Other files are ignored, unless they
 * look like what is left of a fact: to pass over those would be to forget.
 */
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js';
import { InputError, StoreError } from '../../errors.js';
import type { ObjectInfo, Store } from '../../store/store.js';
import { versionDigits } from '../manifest.js';

/**
 * One commit of a vault's log or an ORAM's. Its random token tells it from others of that number.
 */
export interface VersionMark {
  version: number;
  token: string;
}

const VAULT_ID = /^[0-9a-f]{24}$/;
const MANIFEST_VERSION = /^\d{16}\.[0-9a-f]{16}$/;
/** An ORAM's log of format 1 was remembered by its number alone. */
const ORAM_VERSION = /^\d{16}\.([0-9a-f]{16}|log)$/;
/**
 * Any fact still has this many hexadecimal digits in a row after one of its characters has changed.
 */
const LIKE_A_FACT = /[0-9a-f]{7}/;
/**
 * A listing is not atomic. While another process advances, it can miss both the new fact and the
 * old one, so a folder that seems to have none is listed again.
 */
const LISTING_TRIES = 5;

export function damagedState(what: string): InputError {
  return new InputError(
    `the state folder is damaged (see HUSHTABLE_STATE_DIR): ${what}, so a rollback could go ` +
      'unnoticed; put back a copy, or trust the store as it is with `hushtable verify --accept-restore`',
  );
}

export class RollbackGuard {
  readonly #locationFolder: string | undefined;

  constructor(
    private readonly state: Store,
    location: string | undefined,
  ) {
    this.#locationFolder =
      location && `places/${bytesToHex(sha256(utf8ToBytes(location))).slice(0, 32)}`;
  }

  async vaultHere(): Promise<string | undefined> {
    return this.#locationFolder && (await this.#facts(this.#locationFolder, VAULT_ID)).at(-1);
  }

  async setVaultHere(vault: string): Promise<void> {
    if (!this.#locationFolder) return;
    await this.#remove(this.#locationFolder, (name) => name === '');
    await this.#add(this.#locationFolder, vault);
    await this.#remove(this.#locationFolder, (name) => name !== vault && LIKE_A_FACT.test(name));
  }

  /**
   * Oldest first. There are several only if processes advanced at the same time, or one of them
   * died. `subject` is `manifest`, or the id of an ORAM.
   */
  async versions(vault: string, subject: string): Promise<VersionMark[]> {
    const names = await this.#facts(`vaults/${vault}/${subject}`, patternOf(subject));
    return names.map(parseVersion);
  }

  async newest(vault: string, subject: string): Promise<VersionMark | undefined> {
    return (await this.versions(vault, subject)).at(-1);
  }

  /** Remembers `next`, and forgets the earlier versions that it is known to descend from. */
  async advance(
    vault: string,
    subject: string,
    next: VersionMark,
    descendsFrom: (earlier: VersionMark) => boolean = () => true,
  ): Promise<void> {
    const folder = `vaults/${vault}/${subject}`;
    await this.#add(folder, `${versionDigits(next.version)}.${next.token}`);
    await this.#remove(folder, (name) => {
      if (!patternOf(subject).test(name)) return false;
      const earlier = parseVersion(name);
      return earlier.version < next.version && descendsFrom(earlier);
    });
  }

  /** Removes every fact about a vault, whole or damaged. */
  forget(vault: string): Promise<void> {
    return this.#remove(
      `vaults/${vault}`,
      (name) => ['', 'manifest'].includes(name) || LIKE_A_FACT.test(name.split('/').at(-1)!),
    );
  }

  /** The facts in a folder, in order. */
  async #facts(folder: string, pattern: RegExp): Promise<string[]> {
    let files = await this.#files(folder);
    for (
      let tries = 1;
      tries < LISTING_TRIES && !files.some(({ name }) => pattern.test(name));
      tries++
    ) {
      files = await this.#files(folder);
    }
    const facts = files.filter(({ name }) => pattern.test(name));
    const newest = facts.at(-1)?.name;
    const damaged = files.find(({ name, size }) => {
      if (name === '') return true;
      if (pattern.test(name)) return size > 0;
      if (newest === undefined) return LIKE_A_FACT.test(name);
      return /^\d{16}\./.test(name) && name.slice(0, 16) > newest.slice(0, 16);
    });
    if (!damaged) return facts.map(({ name }) => name);
    throw damagedState(`${pathOf(folder, damaged.name)} is not as it was written`);
  }

  /** By their names within the folder. A file that stands in the folder's own place has no name. */
  #files(folder: string): Promise<ObjectInfo[]> {
    return explained(async () => {
      const files: ObjectInfo[] = [];
      for await (const file of this.state.list(folder)) {
        if (!`${file.name}/`.startsWith(`${folder}/`)) continue;
        files.push({ ...file, name: file.name.slice(folder.length + 1) });
      }
      return files;
    });
  }

  async #add(folder: string, name: string): Promise<void> {
    const empty = new Uint8Array(0);
    await explained(() => this.state.put(pathOf(folder, name), empty, { scratch: true }));
  }

  async #remove(folder: string, outdated: (name: string) => boolean): Promise<void> {
    for (const { name } of await this.#files(folder)) {
      if (outdated(name)) await explained(() => this.state.delete([pathOf(folder, name)]));
    }
  }
}

function patternOf(subject: string): RegExp {
  return subject === 'manifest' ? MANIFEST_VERSION : ORAM_VERSION;
}

function parseVersion(name: string): VersionMark {
  const [version, token] = name.split('.');
  return { version: Number(version), token };
}

function pathOf(folder: string, name: string): string {
  return name === '' ? folder : `${folder}/${name}`;
}

async function explained<T>(step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    throw new InputError(`cannot use the state folder (see HUSHTABLE_STATE_DIR): ${error.message}`);
  }
}
