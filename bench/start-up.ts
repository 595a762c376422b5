import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expectEqual, FOLDER, markdown, medians, ratio, seconds } from './tools.js';

const BIN = join(import.meta.dirname, '../dist/src/cli/main.js');
const ROUNDS = 9;

/** The time from start to exit of a trivial query on a folder, beside that of Node alone. */
export async function benchStartUp(): Promise<string> {
  const env = {
    HUSHTABLE_STORE: join(FOLDER, 'start-up'),
    HUSHTABLE_KEY_FILE: join(FOLDER, 'key'),
    HUSHTABLE_STATE_DIR: join(FOLDER, 'state'),
  };
  const node = (...args: string[]): string =>
    execFileSync(process.execPath, args, { env, encoding: 'utf8', stdio: 'pipe' });
  node(BIN, 'init');
  const [bare, query] = await medians(ROUNDS, [
    () => node('--eval', '0'),
    () => expectEqual('the answer', node(BIN, 'query', 'SELECT 1 AS n'), 'n\n1\n'),
  ]);
  return markdown(
    ['Node alone', "`query 'SELECT 1'`", 'Ratio'],
    [[seconds(bare), seconds(query), ratio(query, bare)]],
  );
}
