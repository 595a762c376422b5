/**
 * Node takes longer to load and compile the command's modules than to run a small query. So the
 * build also joins them into one script, and saves V8's bytecode for it. Both may be absent.
 */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

// An import of one of Node's modules would load all that the module can ever offer.
const { existsSync, readFileSync } = process.getBuiltinModule('node:fs');
const { Script } = process.getBuiltinModule('node:vm');

const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

/** It is in UTF-16, which V8 takes without decoding. */
const SCRIPT = beside('bundled.script');
/** Only the very same Node may use it. */
export const BYTECODE = beside(`${process.version}-${process.platform}-${process.arch}.bytecode`);

/** What the script evaluates to. The build names these parameters. */
type Start = (
  require: unknown,
  importModule: (name: string) => unknown,
  moduleUrl: string,
  resolveModule: (name: string) => string,
) => void;

export function loadBundle(): { run(): void; bytecode(): Buffer } | undefined {
  // The script requires packages that are ES modules.
  if (!process.features.require_module || !existsSync(SCRIPT)) return undefined;
  const script = new Script(readFileSync(SCRIPT, 'utf16le'), {
    filename: SCRIPT,
    cachedData: existsSync(BYTECODE) ? readFileSync(BYTECODE) : undefined,
  });
  const start = script.runInThisContext() as Start;
  return {
    run: () =>
      start(
        createRequire(import.meta.url),
        (name) => import(name),
        import.meta.url,
        (name) => import.meta.resolve(name),
      ),
    bytecode: () => script.createCachedData(),
  };
}
