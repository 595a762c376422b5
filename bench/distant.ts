/** Vaults that count their round trips, and vaults that must wait for each. */
import { setTimeout as sleep } from 'node:timers/promises';
import { countRoundTrips, startMockServer } from '../server-mock/index.js';
import { FolderStore, Vault, type OpenOptions } from '../src/index.js';
import { meter } from '../src/store/wrappers/meter.js';
import { requestCount } from '../src/store/traffic.js';
import { bytesMoved, vaultOptions } from './tools.js';

export const LATENCY_MS = 30;

export interface Counts {
  roundTrips: number;
  requests: number;
  bytes: number;
}

/** What `work` sends to the folder vault of this name, once it is open. */
export async function countsOf(
  name: string,
  work: (vault: Vault) => Promise<unknown>,
): Promise<Counts> {
  const options = vaultOptions(name);
  const counter = countRoundTrips(new FolderStore(options.store as string));
  const { store, traffic } = meter(counter, undefined, () => undefined);
  const vault = await Vault.open({ ...options, store });
  const now = (): number[] => [counter.roundTrips, requestCount(traffic), bytesMoved(traffic)];
  const before = now();
  await work(vault);
  const [roundTrips, requests, bytes] = now().map((count, i) => count - before[i]);
  return { roundTrips, requests, bytes };
}

/** Runs `work` on a vault in the mock, over HTTP. Every request waits 30 ms once `fill` has ended. */
export async function withDistantVault<T>(
  fill: (vault: Vault) => Promise<unknown>,
  work: (vault: Vault, reopen: (more: Partial<OpenOptions>) => Promise<Vault>) => Promise<T>,
): Promise<T> {
  let distant = false;
  const mock = await startMockServer({
    log: () => undefined,
    onRequest: () => (distant ? sleep(LATENCY_MS) : undefined),
  });
  const { endpoint, credentials, bucket } = mock;
  const store = `s3://${bucket}/distant`;
  const options = { ...vaultOptions('distant'), store, endpoint, credentials };
  const vault = await Vault.create(options);
  try {
    await fill(vault);
    distant = true;
    return await work(vault, (more) => Vault.open({ ...options, ...more }));
  } finally {
    await vault.close();
    await mock.close();
  }
}
