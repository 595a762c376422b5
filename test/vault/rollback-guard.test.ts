import { expect, test, vi } from 'vitest';
import { MemoryStore } from '../../src/index.js';
import { RollbackGuard } from '../../src/vault/commits/rollback-guard.js';

test('a listing that misses both the old version and the new does not make the client forget', async () => {
  const state = new MemoryStore();
  const guard = new RollbackGuard(state, undefined);
  const [vault, mark] = ['a'.repeat(24), { version: 7, token: 'b'.repeat(16) }];
  await guard.advance(vault, 'manifest', mark);
  vi.spyOn(state, 'list').mockImplementationOnce((prefix) => new MemoryStore().list(prefix));
  expect(await guard.newest(vault, 'manifest')).toEqual(mark);
});
