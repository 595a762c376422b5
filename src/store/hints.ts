import type { GetOptions, PutOptions, RequestOptions } from './store.js';

// What callers offer to our own stores, beyond the public interface. Any store may ignore it.

export interface ListHints extends RequestOptions {
  /** The caller already has the names up to this one. */
  after?: string;
}

export interface PutHints extends PutOptions {
  /**
   * Any object, to name a group. This write need not survive a power cut until the group is
   * committed.
   */
  uncommitted?: object;
  /** The group that must survive a power cut before this write takes effect. */
  commits?: object;
}

export interface GetHints extends GetOptions {
  /** To be called once the body's size is known, so that the deadline can allow for it. */
  onSize?: (bytes: number) => void;
}
