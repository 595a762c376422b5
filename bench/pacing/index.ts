/** What an observer in another process learns from timing, with and without `--pace auto`. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { MockServer } from '../../server-mock/index.js';
import { randomPermutation } from '../../src/crypto/random.js';
import { generateKey, Vault, type OpenOptions, type QueryOptions } from '../../src/index.js';
import { MiB } from '../../src/units.js';
import { drain, evenRows, expectEqual, markdown, milliseconds, ratio } from '../tools.js';
import { featuresOf, median, rightGuesses, type LabelledRun } from './guess.js';
import type { Observation, ObserverCommand } from './observer.js';

const ROWS = 40_000;
const PARTS = 4;
/** Of each kind of question: all or none, and which quarter. */
const RUNS = 40;
const SLOW_SERVER_MS = 30;
const SQL = "SELECT id FROM t WHERE id >= $1 AND id < $2 AND upper(body) LIKE 'R%'";
/** A one-sided normal bound at 99.5%, since the table has eight paced figures. */
const CHANCE_DEVIATIONS = 2.58;

const PLANS: QueryOptions[] = [
  { plan: 'memory', memory: 4 * MiB },
  { plan: 'segmented', maxRows: 'all', memory: 8 * MiB },
];

/** The ranges of ids that the queries select: none, all, and then each quarter. */
const RANGES = [
  [0, 0],
  [0, ROWS],
  ...Array.from({ length: PARTS }, (_, part) => [part, part + 1].map((n) => (n * ROWS) / PARTS)),
];

interface Run extends LabelledRun {
  missed: boolean;
  milliseconds: number;
}

export async function benchPacing(): Promise<string> {
  const observer = fork(new URL('observer.ts', import.meta.url));
  try {
    const [{ bucket, ...server }] = (await once(observer, 'message')) as [MockServer];
    const settings: OpenOptions = {
      ...server,
      store: `s3://${bucket}/v`,
      key: generateKey(),
      stateDir: false,
      refresh: false,
      proxy: false,
    };
    const observed = async (command: ObserverCommand): Promise<Observation> => {
      observer.send(command);
      return ((await once(observer, 'message')) as [Observation])[0];
    };
    const vault = await Vault.create(settings);
    await vault.import('t', await evenRows(ROWS, 100));
    await vault.close();

    const rows = [];
    for (const plan of PLANS) {
      for (const latencyMs of [0, SLOW_SERVER_MS]) {
        await observed({ latencyMs });
        const watch = (pace: 'auto' | false): Promise<Run[]> =>
          watchRuns(settings, { ...plan, pace }, () => observed({ latencyMs }));
        const [unpaced, paced] = [await watch(false), await watch('auto')];
        const name = `\`${plan.plan}\`, ${latencyMs ? `${latencyMs} ms a request` : 'quick server'}`;
        const time = (runs: Run[]): number =>
          median(runs.filter(({ label }) => label === 1).map((run) => run.milliseconds));
        const missed = paced.filter((run) => run.missed).length;
        rows.push([name, 'None', ...shares(unpaced), '', '']);
        rows.push([
          '',
          '`auto`',
          ...shares(paced),
          `${missed} of ${paced.length}`,
          ratio(time(paced), time(unpaced)),
        ]);
      }
    }
    const chance = (share: number): string =>
      `${percent(share)}, at most ${percent(share + CHANCE_DEVIATIONS * Math.sqrt((share * (1 - share)) / RUNS))}`;
    return markdown(
      [
        '',
        'Pace',
        'All or none, guessed right',
        'Which quarter, guessed right',
        'Runs with a miss',
        'Time, paced over unpaced',
      ],
      [...rows, ['Chance', '', chance(1 / 2), chance(1 / PARTS), '', '']],
    );
  } finally {
    observer.disconnect();
  }
}

/** Each run does what a command does: it opens the vault, takes every row, and closes. */
async function watchRuns(
  settings: OpenOptions,
  options: QueryOptions,
  observed: () => Promise<Observation>,
): Promise<Run[]> {
  const runs: Run[] = [];
  for (const n of randomPermutation(2 * RUNS)) {
    const label = n < RUNS ? n % 2 : 2 + (n % PARTS);
    const [from, to] = RANGES[label];
    const vault = await Vault.open(settings);
    let missed = false;
    const time = await milliseconds(async () => {
      const { rows, missedTicks } = await drain(vault, SQL, { ...options, params: [from, to] });
      expectEqual('the rows selected', rows, to - from);
      missed = Boolean(missedTicks);
    });
    await vault.close();
    runs.push({ label, features: featuresOf(await observed(), PARTS), missed, milliseconds: time });
  }
  return runs;
}

/** Runs with a miss count like any other. */
function shares(runs: Run[]): string[] {
  const questions = [runs.filter(({ label }) => label < 2), runs.filter(({ label }) => label >= 2)];
  return questions.map((asked) => percent(rightGuesses(asked) / asked.length));
}

function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}
