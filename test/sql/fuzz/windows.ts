/** Random window calls whose values do not depend on how ties are broken. */
import type { Kind } from './tables.js';
import { inOneForm, type Leaf, type Writer } from './writer.js';

const RANGE_OFFSETS: Partial<Record<Kind, string[]>> = {
  small: ['0', '1', '3', '100'],
  tame: ['0.5', '2'],
  money: ['0.5', '10'],
  date: [`INTERVAL '400 days'`, `INTERVAL '1 month'`],
  timestamp: [`INTERVAL '1 year'`, `INTERVAL '12 hours'`],
};

function frame(w: Writer, unit: string, offsets: string[]): string {
  const { pick, below } = w.random;
  const bounds = [
    'UNBOUNDED PRECEDING',
    '% PRECEDING',
    'CURRENT ROW',
    '% FOLLOWING',
    'UNBOUNDED FOLLOWING',
  ].filter((bound) => offsets.length > 0 || !bound.includes('%'));
  const start = below(bounds.length - 1);
  const end = Math.max(1, start + below(bounds.length - start));
  const [from, to] = [start, end].map((at) => bounds[at].replace('%', () => pick(offsets)));
  const exclude = w.chance(0.15) ? ` EXCLUDE ${pick(['CURRENT ROW', 'GROUP', 'TIES'])}` : '';
  return ` ${unit} BETWEEN ${from} AND ${to}${exclude}`;
}

function aggregateOver(w: Writer, values: Leaf[], over: string): Leaf {
  const [value, kind] = w.random.pick(values);
  const filter = w.chance(0.15) ? ` FILTER (WHERE ${w.random.pick(values)[0]} IS NOT NULL)` : '';
  const call = (name: string, argument = value) => `${name}(${argument})${filter} OVER ${over}`;
  if (w.chance(0.25)) return [`(${call('count', w.random.pick(['*', value]))} % 1000)`, 'small'];
  if (kind === 'boolean') return [call(w.random.pick(['bool_and', 'bool_or'])), kind];
  if (kind === 'small' && w.chance(0.4)) return [`(${call('sum')} % 1000)::bigint`, kind];
  if ((kind === 'small' || kind === 'money') && w.chance(0.3)) {
    return [`round(${call(w.random.pick(['avg', 'stddev_pop']))}, 3)`, 'money'];
  }
  const adds = /tame|money|interval/.test(kind) && w.chance(0.7);
  return inOneForm([call(adds ? 'sum' : w.random.pick(['min', 'max'])), kind]);
}

/**
 * Calls that read only `values`, which must all be selected. Those that depend on a row's exact
 * place share one window, ordered by every value, so rows that tie there cannot be told apart.
 */
export function windowCalls(w: Writer, values: Leaf[]): { calls: Leaf[]; clause: string } {
  const { pick, below } = w.random;
  const partition = () => (w.chance(0.6) ? `PARTITION BY ${pick(values)[0]} ` : '');
  const order = (keys: Leaf[]) =>
    `ORDER BY ${keys.map(([sql]) => sql + pick(['', '', ' DESC', ' NULLS FIRST'])).join(', ')}`;
  const counts = ['0', '1', '2', '5'];

  const byPlace = (): Leaf => {
    const [value, kind] = pick(values);
    const framed = `(exact${w.chance(0.7) ? frame(w, 'ROWS', counts) : ''})`;
    const shift = pick(['', `, ${below(4)}`, `, ${below(4) - 1}, ${value}`]);
    return pick<() => Leaf>([
      () => ['(row_number() OVER exact % 1000)', 'small'],
      () => [`ntile(${1 + below(5)}) OVER exact`, 'small'],
      () => [`${pick(['lag', 'lead'])}(${value}${shift}) OVER exact`, kind],
      () => [`${pick(['first_value', 'last_value'])}(${value}) OVER ${framed}`, kind],
      () => [`nth_value(${value}, ${1 + below(3)}) OVER ${framed}`, kind],
      () => aggregateOver(w, values, framed),
      () => aggregateOver(w, values, framed),
    ])();
  };
  const byPeers = (): Leaf => {
    const key = pick(values);
    const ordered = partition() + order([key]);
    const framed = w.chance(0.3)
      ? frame(w, 'GROUPS', counts)
      : frame(w, 'RANGE', RANGE_OFFSETS[key[1]] ?? []);
    return pick<() => Leaf>([
      () => [`(${pick(['rank', 'dense_rank'])}() OVER (${ordered}) % 1000)`, 'small'],
      () => [`${pick(['percent_rank', 'cume_dist'])}() OVER (${ordered})`, 'wild'],
      () => aggregateOver(w, values, `(${partition()})`),
      () => aggregateOver(w, values, `(${ordered})`),
      () => aggregateOver(w, values, `(${ordered}${framed})`),
    ])();
  };
  return {
    calls: w.some(1, 3, () => (w.chance(0.55) ? byPlace() : byPeers())),
    clause: ` WINDOW exact AS (${partition()}${order(values)})`,
  };
}
