import { directTransport, stackTransport } from './aws-transport.js';
import { RestStore } from './rest.js';
import type { BucketOptions } from './transport.js';

export interface S3StoreOptions extends BucketOptions {
  /** An `S3Client` from `@aws-sdk/client-s3`. It stays yours: the store never destroys it. */
  client: { config: object; middlewareStack: object; destroy(): void };
  /**
   * Sign and send with the client's own parts, but pass by its middleware, which is most of the
   * CPU time of a small request. Leave this off if you have added middleware of your own.
   */
  direct?: boolean;
}

/**
 * A bucket, through the AWS SDK. The client's retry settings do not apply.
 *
 * @example
 * const store = new S3Store({ client: new S3Client(), bucket: 'my-bucket', prefix: 'vault' });
 * const vault = await Vault.open({ store, key });
 */
export class S3Store extends RestStore {
  constructor(options: S3StoreOptions) {
    const transport = options.direct ? directTransport : stackTransport;
    super(transport(options.client, options.bucket), options);
  }
}
