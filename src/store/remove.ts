import { DELETE_BATCH, type Store } from './store.js';

/** Removes the objects under `prefix` that `doomed` picks, and counts them. */
export async function removeListed(
  store: Store,
  prefix: string,
  doomed: (name: string, modified: number) => boolean | Promise<boolean> = () => true,
  atOnce = DELETE_BATCH,
): Promise<{ objects: number; bytes: number }> {
  const total = { objects: 0, bytes: 0 };
  const names: string[] = [];
  for await (const { name, size, modified } of store.list(prefix)) {
    if (!(await doomed(name, modified))) continue;
    total.objects++;
    total.bytes += size;
    names.push(name);
    if (names.length === atOnce) await store.delete(names.splice(0));
  }
  if (names.length > 0) await store.delete(names);
  return total;
}
