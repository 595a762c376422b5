import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** Found by the package's own name, which holds from the source and from the bundled command. */
export function packageFile(path: string): string {
  return join(dirname(createRequire(import.meta.url).resolve('hushtable/package.json')), path);
}
