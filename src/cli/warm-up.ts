import { setFlagsFromString } from 'node:v8';

/**
 * Starts to load the SQL parser, for a command that will need it once the vault is open.
 *
 * V8 sets about optimising the parser's largest function at its first call, and Node waits for that
 * before it exits, for longer than a small query takes. A larger budget leaves it to long scripts.
 */
export function warmUpParser(): void {
  setFlagsFromString('--wasm-tiering-budget=1000000000');
  // A failure is met again, and reported, by the first statement.
  import('../embedded/postgres-parser.js').catch(() => undefined);
}
