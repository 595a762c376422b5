import { MiB } from '../units.js';

/** What every call on a store takes. */
export interface RequestOptions {
  /** Ends the request, its body included; the call then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** For `Store.get`. With no `range`, the whole object is wanted. */
export interface GetOptions extends RequestOptions {
  range?: { offset: number; length: number };
  /** A longer object is of no use, so the store may cut it short past this, or refuse it. */
  mostBytes?: number;
}

/** For `Store.put`. */
export interface PutOptions extends RequestOptions {
  /** Create only: if the name exists, change nothing and resolve to false. */
  ifAbsent?: boolean;
  /**
   * Only its writer needs this object, so it need not survive a power cut, nor a failed rewrite.
   */
  scratch?: boolean;
}

/** One entry of a listing. */
export interface ObjectInfo {
  name: string;
  size: number;
  /** When the object was written, in milliseconds since 1970, by the store's clock. */
  modified: number;
}

/** The most names that one `delete` call takes. */
export const DELETE_BATCH = 1000;

/** S3 lists this many names in one answer. */
export const LISTING_PAGE = 1000;

/** The planners keep every read below this, so a store that offers more is not to be believed. */
export const LARGEST_OBJECT = 512 * MiB;

/**
 * An untrusted object store. Names are `/`-separated parts of `[a-z0-9._-]`.
 *
 * One call is one request (a listing takes one for each page), and every call may be repeated.
 * A call that fails throws `StoreError`; if it was a write, it may still have taken effect.
 */
export interface Store {
  /** Where the objects are, for messages and saved state. Never holds a credential. */
  readonly location?: string;

  /**
   * The object's bytes, or undefined if the store says that there is none. A range is cut short
   * at the object's end. The caller owns the array.
   */
  get(name: string, options?: GetOptions): Promise<Uint8Array | undefined>;

  /**
   * Writes a whole object, atomically. The caller leaves `data` alone until the call settles.
   * A repeated `ifAbsent` write can lose to its own first attempt: read back to learn who won.
   */
  put(name: string, data: Uint8Array, options?: PutOptions): Promise<boolean>;

  /** The objects whose names start with `prefix`, in order of name. */
  list(prefix: string, options?: RequestOptions): AsyncIterable<ObjectInfo>;

  /** Removes up to `DELETE_BATCH` objects. A name that does not exist is not an error. */
  delete(names: readonly string[], options?: RequestOptions): Promise<void>;

  /**
   * Closes at once the idle connections that the store itself opened. Requests in flight go on, and
   * the store stays usable. Pacing calls this so that the moment of closing tells the server
   * nothing.
   */
  disconnect?(): Promise<void>;

  /** Releases connections that the store itself opened. */
  close?(): Promise<void>;
}
