import { InputError } from '../errors.js';
import type { ConnectionPool } from './s3/connections.js';
import { failure } from './failures.js';
import { FolderStore } from './folder/folder.js';
import { guardOwnStore } from './wrappers/own-store.js';
import { RestStore } from './s3/rest.js';
import { withRetry, type RetryOptions } from './wrappers/retry.js';
import type { Store } from './store.js';
import type { ConnectionOptions, WriteOptions } from './s3/transport.js';

export interface OpenStoreOptions extends ConnectionOptions, WriteOptions {
  retry?: RetryOptions;
}

const METHODS = ['get', 'put', 'list', 'delete'] as const;

/**
 * Opens a folder, `s3://bucket/prefix`, `minio://bucket/prefix` or a store of the caller's own,
 * with retries. No request is sent. `close` releases only what was opened here.
 */
export async function openStore(
  target: string | Store,
  options: OpenStoreOptions = {},
): Promise<Store> {
  const [store, pool] = typeof target === 'string' ? await openUrl(target, options) : [target];
  if (!METHODS.every((method) => typeof store?.[method] === 'function')) {
    throw new InputError('a store is a folder, a URL, or an object with get, put, list and delete');
  }
  if (store instanceof RestStore) await store.located;
  const close = (): Promise<void> => Promise.resolve(pool?.closeAll());
  const disconnect = async (): Promise<void> => (pool ? pool.closeIdle() : store.disconnect?.());
  return Object.assign(
    withRetry(
      store instanceof RestStore || store instanceof FolderStore ? store : guardOwnStore(store),
      options.retry,
    ),
    { close, disconnect },
  );
}

async function openUrl(url: string, options: OpenStoreOptions): Promise<[Store, ConnectionPool?]> {
  if (url === '') throw new InputError('the store is an empty string: give a folder or a URL');
  const match = /^([a-z][a-z\d+.-]+):\/\/([^/]*)(.*)$/is.exec(url);
  if (match === null) {
    // Data that was meant for a server must not end up in a folder of a similar name.
    if (/^(s3|minio):|^~[/\\]/i.test(url)) {
      throw new InputError(
        'that would be a local folder: for a server write s3://bucket/prefix, and for a folder ' +
          'give its path, with no ~',
      );
    }
    return [new FolderStore(url)];
  }
  const [, scheme, bucket, prefix] = match;
  // A vault in a folder should not wait for Node's HTTP and TLS to load.
  const { openAws, openMinio } = await import('./s3/clients.js');
  const { ConnectionPool } = await import('./s3/connections.js');
  const { resolveConnection, resolveWrites } = await import('./s3/resolve.js');
  const open = new Map([
    ['s3', openAws],
    ['minio', openMinio],
  ]).get(scheme.toLowerCase());
  if (open === undefined) {
    throw new InputError(
      `unknown kind of store ${scheme}://: give a folder, s3://bucket/prefix or minio://bucket/prefix`,
    );
  }
  // Not echoed: what stands here in place of a bucket may well be a password.
  if (!/^[\w.-]+$/.test(bucket)) {
    throw new InputError(
      `${scheme}:// must be followed by a bucket's name; the endpoint and credentials are given apart`,
    );
  }
  try {
    const connection = await resolveConnection(options);
    const pool = await ConnectionPool.open(connection.network);
    return [await open({ bucket, prefix, ...resolveWrites(options) }, connection, pool), pool];
  } catch (error) {
    throw failure(`cannot open ${scheme}://${bucket}`, error);
  }
}
