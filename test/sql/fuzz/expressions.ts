/**
 * Random expressions, from templates in which `{kind}` stands for another expression and `<kind>`
 * for a literal. The same text goes to PostgreSQL and to hushtable.
 */
import { formatTime } from '../../../src/table/types/time.js';
import { formatDate, formatTimestamp } from '../../../src/table/types/values.js';
import { randomValue, type Kind, type Random } from './tables.js';

export const KINDS: Kind[] = [
  'small',
  'big',
  'tame',
  'wild',
  'money',
  'money',
  'vast',
  'time',
  'interval',
  'text',
  'boolean',
  'date',
  'timestamp',
];

/** One template a line. */
const lines = (text: string) => text.trim().split(/\s*\n\s*/);

/** For every kind `{same}`. */
const GENERIC = lines(`
  CASE WHEN {boolean} THEN {same} ELSE {same} END
  CASE WHEN {boolean} THEN {same} WHEN {boolean} THEN {same} END
  CASE {small} WHEN <small> THEN {same} WHEN {small} THEN NULL ELSE {same} END
  coalesce({same}, {same})
  coalesce(NULL, {same}, <same>)
  nullif({same}, {same})
  greatest({same}, {same})
  least({same}, NULL, {same})`);

/** None of these can fail. */
const SAFE: Record<Kind, string[]> = {
  small: lines(`
    ({small} + {small})
    ({small} - {small})
    ({small} * {small} % 1000)
    ({small} / nullif({small}, 0))
    mod({small}, nullif({small}, 0))
    ({big} % 97)
    (- {small})
    (+ {small})
    abs({small})
    length({text})
    octet_length({text})
    position({text} IN {text})
    strpos({text}, <text>)
    (ascii({text}) % 500)
    {boolean}::int
    CAST({tame} AS bigint)
    ({small} * 0.5)::bigint
    ({money} % 1000)::bigint
    scale({money})
    min_scale({vast})
    {small}::text::bigint
    (({date} - {date}) % 1000)
    (extract(<date field> FROM {date})::bigint % 10000)
    (extract(<time field> FROM {timestamp})::bigint % 10000)`),
  big: lines(`
    ({big} / 3)
    ({big} / 2 + {small})
    ({big} / 4 - {big} / 4)
    ({big} % nullif({big}, 0))
    ({small}::bigint * 9007199254740)
    {big}::text::bigint
    {small}::bigint
    extract(epoch FROM date_trunc('second', {timestamp}))::bigint`),
  tame: lines(`
    ({tame} + {tame})
    ({tame} - {small})
    ({tame} * 0.5)
    ({small} / 4::float8)
    (- {tame})
    abs({tame})
    <rounding>({tame})
    <rounding>({small})
    round({tame}::numeric, <digits>)::float8
    round({small} / 2.0)::float8
    (round({money} % 100 * 4) / 4)::float8
    date_part('<time field>', date_trunc('second', {timestamp}))`),
  wild: lines(`
    (- {wild})
    ({wild} + {tame})
    ({tame} / nullif({tame}, 0))
    ({tame} * 0.1)
    sqrt(abs({wild}))
    <rounding>({wild})
    {big}::float8
    {vast}::float8
    ({money} * {tame})
    date_part('<interval field>', {interval})
    date_part('<clock field>', {time})
    {wild}::text::float8`),
  money: lines(`
    ({money} + {money})
    ({money} - {money})
    ({money} - {small})
    ({money} * <decimal>)
    ({money} * (1 - {money}) % 100000)::numeric(12, 4)
    ({small} * {money} % 10000)
    round({money} / nullif({money}, 0), <digits>)
    trunc({small} / 7.0, <digits>)
    ({money} % nullif({money}, 0))
    div({money}, nullif({money}, 0))
    (- {money})
    abs({money})
    <rounding>({money})
    round({money}, <digits>)
    trim_scale({money})
    {small}::numeric
    {tame}::numeric
    {money}::text::numeric
    extract(<clock field> FROM {time})
    extract(<interval field> FROM {interval})
    extract(<time field> FROM {timestamp})`),
  vast: lines(`
    (- {vast})
    abs({vast})
    <rounding>({vast})
    trunc({vast})
    trim_scale({vast})
    ({vast} * 10)
    ({vast} - {vast} > 0)::int::numeric
    {big}::numeric
    ({big} * 0.001 + {money})
    ({money} / nullif({small}, 0))
    ({money} * {money})
    sqrt(abs({money}))
    ln(abs({money}) + 0.5)
    extract(epoch FROM {timestamp})
    {vast}::text::numeric`),
  time: lines(`
    ({time} + {interval})
    ({interval} + {time})
    ({time} - {interval})
    {timestamp}::time
    {interval}::time
    {time}::text::time
    make_time(abs({small})::int % 24, 59, abs({money}) % 60)`),
  interval: lines(`
    ({interval} + {interval})
    ({interval} - {interval})
    (- {interval})
    ({interval} * <decimal> / 100)
    ({tame} / 50 * {interval})
    ({interval} / <divisor>)
    (({timestamp} - {timestamp}) / 1000)
    (({timestamp} - {timestamp} - INTERVAL '<duration>') * 0.0001)
    (age({timestamp}, {timestamp}) / 1000)
    ({time} - {time})
    {time}::interval
    justify_days({interval})
    justify_hours({interval})
    justify_interval({interval})
    date_trunc('<interval unit>', {interval})
    CAST({interval} AS INTERVAL <fields>)
    {interval}::text::interval
    INTERVAL '<duration>'
    make_interval(0, {small}::int % 20, 1, {small}::int % 50, {small}::int, 30, {money} % 1000)
    make_interval(hours => {small}::int, days => {small}::int % 50)`),
  text: lines(`
    ({text} || {text})
    ({text} || {small})
    ({any} || <text>)
    {any}::text
    concat({any}, {text}, {any})
    concat_ws({text}, {any}, {any})
    lower({text})
    upper({text})
    initcap({text})
    reverse({text})
    trim({text})
    trim(<end> {text} FROM {text})
    substring({text} FROM {small}::int FOR abs({small})::int)
    substr({text}, {small}::int)
    left({text}, {small}::int)
    right({text}, {small}::int)
    lpad({text}, ({small} % 20)::int, {text})
    rpad({text}, ({small} % 20)::int)
    repeat({text}, ({small} % 3)::int)
    replace({text}, {text}, <text>)
    translate({text}, {text}, <text>)
    split_part({text}, <separator>, nullif({small}, 0)::int)
    chr(abs({small})::int % 3000 + 1)
    {text}::varchar(2)
    {text}::char(3)::text
    md5({text})
    regexp_replace({text}, '<regex>', '[\\&]'<flags>)
    substring({text} FROM '<regex>')
    to_char({timestamp}, 'YYYY-MM-DD"T"HH24:MI:SS')
    to_char({timestamp}, '<date pattern> <date pattern>, <clock pattern>')
    to_char({interval}, '<span pattern> <clock pattern>')
    to_char({time}, '<clock pattern>')
    to_char({money}, '<number template>')
    to_char({small}, '<number template>')
    to_char({tame}, '<number template>')
    age({timestamp}, {timestamp})::text
    ({timestamp} - {timestamp})::text`),
  boolean: lines(`
    ({boolean} AND {boolean})
    ({boolean} OR {boolean})
    ({boolean} OR {boolean} AND NOT {boolean})
    (NOT {boolean})
    ({boolean} IS <not> <truth>)
    ({one} <compare> {one})
    ({one} <compare> <one>)
    ({one} <compare> <one>)
    (<one> <compare> {one})
    ({text} <compare> <text>)
    ({number} <compare> {number})
    ({number} <compare> <decimal>)
    ({date} <compare> {timestamp})
    ({money} * (1 - {money}) <compare> {money} + {small})
    ({vast} * {vast} <compare> {vast} + {money})
    ({money} BETWEEN <money> - 0.5 AND <money> + 0.5)
    ({time} <compare> {interval})
    ({small}::bigint <compare> <parameter>)
    ({any} IS <not> NULL)
    ({one} IS <not> DISTINCT FROM {one})
    ({one} <not> BETWEEN <symmetric> {one} AND {one})
    ({one} <not> IN (<one>, <one>))
    ({one} <not> IN (<one>, <one>, <one>, <one>, <one>, <one>, <one>))
    ({one} <not> IN (<one>, NULL, {one}))
    ({number} IN (<small>, <decimal>, <small>))
    ({text} <not> LIKE <pattern>)
    ({text} <not> ILIKE <pattern>)
    ({text} LIKE replace({text}, '\\', '') || '%')
    ({text} LIKE '%!%%' ESCAPE '!')
    starts_with({text}, {text})
    ({text} <match> '<regex>')
    regexp_like({text}, '<regex>')
    (({small}, {text}) <compare> ({small}, {text}))
    (({small}, {boolean}) <not> IN ((<small>, true), ({small}, NULL), (<small>, false)))
    ({one} <compare> <quantifier> (ARRAY[<one>, {one}, <one>]))
    ({small} = ANY(<array parameter>))`),
  date: lines(`
    ({date} + {small}::int)
    ({date} - {small}::int)
    {timestamp}::date
    date({timestamp})
    {date}::text::date
    to_date(to_char({date}, 'FMDD Month YYYY'), 'DD Month YYYY')
    to_date({date}::text, 'YYYY/MM')
    to_date(to_char({date}, 'YYYYDDD'), 'YYYYDDD')
    make_date(2000, abs({small})::int % 12 + 1, 28)`),
  timestamp: lines(`
    {date}::timestamp
    date_trunc('<unit>', {timestamp})
    ({timestamp} + INTERVAL '<period>')
    ({date} - INTERVAL '<period>')
    (INTERVAL '3' MONTH + {timestamp})
    ({timestamp} + {interval})
    ({date} - {interval})
    ({date} + {time})
    date_bin('<stride>', {timestamp}, {timestamp})
    make_timestamp(2000, 2, abs({small})::int % 29 + 1, 23, 59, abs({money}) % 60)
    to_timestamp({money} % 100000 * 1000.001)::timestamp
    to_timestamp(to_char({timestamp}, 'Dy MonDD YYYY HH12:MI:SS.MS am'), 'Dy MonDD YYYY HH12:MI:SS.MS am')::timestamp
    to_timestamp({timestamp}::text, 'YYYY-MM-DD HH24:MI:SS.US')::timestamp
    {timestamp}::text::timestamp`),
};

/** These fail on some values. They stand only where both sides must evaluate them. */
export const RISKY = lines(`
  {big} + {big}
  {big} - {big}
  {big} * {big}
  {big} * {small}
  {big} / {big}
  {big} % {small}
  - {big}
  abs({big})
  {small} / {small}
  {wild} + {wild}
  {wild} * {wild}
  {wild} / {wild}
  {wild} ^ {tame}
  {wild}::bigint
  sqrt({wild})
  ln({wild})
  log({tame})
  exp({wild})
  {text}::bigint
  {text}::float8
  {text}::boolean
  {tame}::numeric(2, 1)
  {vast} + {vast}
  {vast} - {money}
  {vast} * {vast}
  {vast} * {big}
  {vast} / {vast}
  {money} / {money}
  {big} / {vast}
  {vast} % {vast}
  div({vast}, {vast})
  round({vast}, {small}::int)
  trunc({vast}, {small}::int)
  {vast}::bigint
  {vast}::numeric(20, 2)
  {money}::numeric(3, -1)
  {wild}::numeric
  {text}::numeric
  sqrt({vast})
  ln({vast})
  log({vast})
  log({money}, {vast})
  exp({money} % 80)
  power({money} % 100, {small} % 12)
  power({money} % 50, {money} % 8)
  power({vast}, 0.5)
  {interval} / {tame}
  {interval} * {money}
  make_time({small}::int, {small}::int, {tame})
  substr({text}, {small}::int, {small}::int)
  split_part({text}, ',', {small}::int)
  make_date(2023, {small}::int, 31)
  CASE WHEN {boolean} THEN {small} / i END
  coalesce({small}, 1 / j)`);

const WORDS: Record<string, string[]> = {
  compare: ['=', '<>', '!=', '<', '<=', '>', '>='],
  not: ['', 'NOT'],
  quantifier: ['ANY', 'ALL'],
  match: ['~', '!~', '~*', '!~*'],
  regex: ['^a', 'b+$', '[a-c]X?', '(a)(b)', '\\d+', '^.{2,3}$', 'l{2}|é', '[^ ]+', '\\s'],
  flags: ['', ", 'g'", ", 'gi'"],
  symmetric: ['', '', 'SYMMETRIC'],
  truth: ['TRUE', 'FALSE', 'UNKNOWN'],
  end: ['LEADING', 'TRAILING', 'BOTH'],
  rounding: ['round', 'floor', 'ceil', 'trunc', 'sign'],
  digits: ['-1', '0', '2'],
  decimal: ['0.5', '2.0', '-1.25', '3e0', '100.75'],
  separator: ["','", "'X'", "' '", "''"],
  'date field': 'year month day dow isodow doy week quarter isoyear decade century'.split(' '),
  'time field': 'year hour minute second milliseconds microseconds week millennium'.split(' '),
  unit: 'second minute hour day week month quarter year decade century'.split(' '),
  period: ['1 month', '-13 months', '2 days 3 hours', '1 year 1 mon', '90 minutes', '1 week'],
  divisor: ['2', '-3', '7', '1.5', '1000'],
  stride: ['15 minutes', '1 day', '7 days 1 second'],
  duration:
    '1.5 years,2.25 months ago,1.5 weeks -3.3 h,1 2:03,-1-2,P1Y2M3DT4H5M6.5S,@ 90 s,0:0:0.25,12'.split(
      ',',
    ),
  fields: ['YEAR', 'MONTH', 'DAY', 'DAY TO HOUR', 'MINUTE', 'SECOND(1)'],
  'clock field': 'hour minute second milliseconds microseconds epoch'.split(' '),
  'interval field':
    'decade year quarter month week day hour minute second milliseconds epoch'.split(' '),
  'interval unit': 'year quarter month day hour minute second milliseconds'.split(' '),
  'date pattern':
    'YYYY YY IYYY-IW-ID IDDD CC Q MM FMMM Month FMMonth MON mon Day FMDAY Dy DDD DD FMDDth DDTH D W WW J'.split(
      ' ',
    ),
  'clock pattern': 'HH24:MI:SS HH12:MIam FMHH12 P.M. SS.MS SS.US FF2 SSSS hh24"h"mi'.split(' '),
  'span pattern': 'YYYY YY MM FMMM DD DDD'.split(' '),
  'number template':
    `999 9999.99 FM9999.99 FM999,999.00 9G999G990D99 0000 FM0000.0 990.9 S9999.9 9999.99S
    FMS999.999 9999MI FM9999.9MI 9999.9PR FM999.99PR SG9999 PL999 $FM9,999.99 L999 FM990.0% .99 90999.909`.split(
      /\s+/,
    ),
};

const PATTERN_PARTS = ['%', '%', '%', '_', '_', 'a', 'b', 'A', 'é', '😀', 'X', '\\%', '\\\\', 'l'];

const quoted = (text: string) => `'${text.replaceAll("'", "''")}'`;

export class Expressions {
  readonly params: string[] = [];
  /** What an expression may read, by kind. */
  leaves: [sql: string, kind: Kind][] = [];
  /** Now and then gives a subquery in an expression's place. */
  subquery: ((kind: Kind) => string | undefined) | undefined;

  constructor(private readonly random: Random) {}

  of(kind: Kind, depth = this.random.below(4)): string {
    const { pick, below } = this.random;
    const subquery = this.subquery?.(kind);
    if (subquery) return subquery;
    if (depth > 0) return this.fill(pick(below(6) === 0 ? GENERIC : SAFE[kind]), depth, kind);
    const leaves = this.leaves.filter((leaf) => leaf[1] === kind);
    return leaves.length > 0 && below(8) > 0 ? pick(leaves)[0] : this.literal(kind);
  }

  fill(template: string, depth: number, same?: Kind): string {
    const { pick, below } = this.random;
    const one = pick(KINDS);
    const kindOf = (name: string) =>
      (({ same, one, any: pick(KINDS), number: pick(KINDS.slice(0, 7)) })[name] ?? name) as Kind;
    return template.replace(/\{(\w+)\}|<([a-z][a-z ]+)>/g, (_, inner: string, word: string) => {
      if (inner) return this.of(kindOf(inner), below(depth));
      if (word in WORDS) return pick(WORDS[word]);
      if (word === 'parameter') return this.parameter(String(randomValue(this.random, 'small')));
      if (word === 'array parameter') return this.parameter(`{${below(5)},${below(9)},-1}`);
      if (word !== 'pattern') return this.literal(kindOf(word));
      return quoted(Array.from({ length: below(5) }, () => pick(PATTERN_PARTS)).join(''));
    });
  }

  parameter(text: string): string {
    return `$${this.params.push(text)}`;
  }

  literal(kind: Kind): string {
    const value = randomValue(this.random, kind);
    if (kind === 'text') return `${quoted(value as string)}::text`;
    if (kind === 'date') return `DATE '${formatDate(value as number)}'`;
    if (kind === 'timestamp') return `TIMESTAMP '${formatTimestamp(value as number)}'`;
    if (kind === 'time') return `TIME '${formatTime(value as number)}'`;
    if (kind === 'interval') return `INTERVAL '${value}'`;
    if (kind === 'money' || kind === 'vast') {
      return String(value).includes('.') ? `(${value})` : `'${value}'::numeric`;
    }
    if (kind === 'tame' || kind === 'wild') return `'${value}'::float8`;
    return kind === 'big' ? `(${value})::bigint` : `(${value})`;
  }
}
