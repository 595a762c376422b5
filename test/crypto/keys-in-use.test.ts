import { afterEach, expect, test, vi } from 'vitest';
import { nativeAes } from '../../src/crypto/native-aes.js';
import { generateKey, MemoryStore, Vault } from '../../src/index.js';
import { intercepted, KiB, rowsOf } from '../support/vault.js';

afterEach(() => void vi.restoreAllMocks());

const SECRET = 'a-value-that-the-server-must-not-see';
const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');

/** Does a little of everything, and notes each use of AES and all that was uploaded. */
async function livedIn(key: Uint8Array) {
  const seals: { key: string; nonce: string; place: string }[] = [];
  const streamKeys = new Set<string>();
  const uploads: Buffer[] = [];
  const { encrypt, keyStream } = nativeAes!;
  vi.spyOn(nativeAes!, 'encrypt').mockImplementation((key, nonce, place, ...rest) => {
    seals.push({ key: hex(key), nonce: hex(nonce), place: Buffer.from(place).toString() });
    encrypt(key, nonce, place, ...rest);
  });
  vi.spyOn(nativeAes!, 'keyStream').mockImplementation((key, ...rest) => {
    streamKeys.add(hex(key));
    return keyStream(key, ...rest);
  });
  const memory = new MemoryStore();
  const store = {
    ...intercepted(memory, () => undefined),
    put: (name, data, options) => (
      uploads.push(Buffer.from(data)),
      memory.put(name, data, options)
    ),
  };
  const vault = await Vault.create({ store, key, stateDir: false, memory: 256 * KiB });
  const rows = Array.from({ length: 3000 }, (_, id) => ({ id, [SECRET]: SECRET }));
  await vault.import('t', rows, { sketch: 5, key: 'id' });
  await vault.query('DELETE FROM t WHERE id = 3');
  await vault.index('t', 'id');
  await rowsOf(vault, 'SELECT * FROM t WHERE id = 7', { plan: 'index', maxRows: 1 });
  for (const plan of ['classic', 'segmented'] as const) {
    await rowsOf(vault, 'SELECT * FROM t WHERE id < 9 ORDER BY 1', { plan, maxRows: 20 });
  }
  await vault.query('SELECT * FROM t', { maxRows: 'all', save: 's' });
  vi.restoreAllMocks();
  return { seals, streamKeys, uploads };
}

test(
  'two vaults with one key file and the same data share no key and no nonce',
  { tags: ['slow'] },
  async () => {
    const key = generateKey();
    const [first, second] = [await livedIn(key), await livedIn(key)];
    const keysOf = ({ seals, streamKeys }: typeof first) =>
      new Set([...seals.map((seal) => seal.key), ...streamKeys]);
    expect(first.streamKeys.size).toBeGreaterThan(2);
    expect([...keysOf(first)].filter((used) => keysOf(second).has(used))).toEqual([]);
    expect(keysOf(first)).not.toContain(hex(key));
    // A key that seals is never also a hash key.
    expect(first.seals.filter((seal) => first.streamKeys.has(seal.key))).toEqual([]);
    const nonces = [...first.seals, ...second.seals].map(({ nonce }) => nonce);
    expect(new Set(nonces).size).toBe(nonces.length);

    const ownersOfKey = new Map<string, Set<string>>();
    for (const { key, place } of first.seals) {
      const [owner] = /^(scratch|tables|blobs)\/\w+|^manifests\/\d+/.exec(place) ?? [];
      if (owner) ownersOfKey.set(key, (ownersOfKey.get(key) ?? new Set()).add(owner));
    }
    const owners = [...ownersOfKey.values()].map((set) => [...set]);
    expect(owners.filter((shared) => shared.length > 1)).toEqual([]);
    expect(new Set(owners.map(([owner]) => owner.split('/')[0])).size).toBe(4);

    const readable = (data: Buffer) => data.includes(SECRET) || data.includes(Buffer.from(key));
    expect(first.uploads.filter(readable).length).toBe(0);
  },
);

test('a key comes whole from the secure generator', () => {
  const drawn = Uint8Array.from({ length: 32 }, (_, i) => i + 1);
  vi.spyOn(crypto, 'getRandomValues').mockImplementation((array) => {
    (array as Uint8Array).set(drawn);
    return array;
  });
  expect(generateKey()).toEqual(drawn);
});
