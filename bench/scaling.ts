import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes, GiB, KiB, MiB } from '../src/units.js';
import { evenRows, FOLDER, markdown, milliseconds, ratio, seconds } from './tools.js';

const BIN = join(import.meta.dirname, '../dist/src/cli/main.js');
const LARGE_ROWS = GiB / 128;
const REPORT = join(FOLDER, 'peak');
/** On Linux a child's `maxRSS` starts from its parent's, so the kernel's own figure comes first. */
const REPORT_PEAK = `import fs from 'node:fs';
  process.on('exit', () => {
    const status = fs.existsSync('/proc/self/status') ? fs.readFileSync('/proc/self/status', 'utf8') : '';
    const peak = /VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS;
    fs.writeFileSync(${JSON.stringify(REPORT)}, String(peak));
  });`;

/** Runs the built command in a process of its own. */
async function command(store: string, args: string[]): Promise<{ time: number; peak: number }> {
  const hook = `data:text/javascript,${encodeURIComponent(REPORT_PEAK)}`;
  const env = {
    HUSHTABLE_STORE: join(FOLDER, store),
    HUSHTABLE_KEY_FILE: join(FOLDER, 'key'),
    HUSHTABLE_STATE_DIR: join(FOLDER, 'state'),
  };
  const time = await milliseconds(() =>
    execFileSync(process.execPath, ['--import', hook, BIN, ...args], {
      env,
      stdio: ['ignore', 'ignore', 'pipe'],
    }),
  );
  return { time, peak: Number(readFileSync(REPORT, 'utf8')) * KiB };
}

/** Time and peak resident memory, at a table of 1 GiB and at a tenth of it. */
export async function benchScaling(): Promise<string> {
  const rows = [];
  for (const memory of [16 * MiB, 64 * MiB]) {
    const runs = [];
    for (const count of [Math.round(LARGE_ROWS / 10), LARGE_ROWS]) {
      const run = (...args: string[]): ReturnType<typeof command> =>
        command(`scaling-${memory}-${count}`, [...args, '--memory', String(memory)]);
      const bound = Math.floor(count / 10);
      await run('init');
      runs.push({
        import: await run('import', 't', await evenRows(count, 128)),
        memory: await run('query', 'SELECT * FROM t WHERE id < 10000'),
        segmented: await run(
          'query',
          `SELECT * FROM t WHERE id < ${bound}`,
          '--plan=segmented',
          `--max-rows=${bound}`,
        ),
      });
    }
    for (const name of ['import', 'memory', 'segmented'] as const) {
      const [small, large] = runs.map((run) => run[name]);
      rows.push([
        `\`${name}\``,
        formatBytes(memory),
        `${ratio(large.time, small.time)} (${seconds(large.time)})`,
        `${ratio(large.peak, small.peak)} (${formatBytes(large.peak)})`,
      ]);
    }
  }
  return markdown(['Command', 'Budget', 'Time, large over small', 'Peak, large over small'], rows);
}
