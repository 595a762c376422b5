/** Corners that random statements do not reach. PostgreSQL supplies the answers. */

const lines = (text: TemplateStringsArray) => text.raw[0].trim().split(/\s*\n\s*/);

export const EXPRESSIONS = lines`
  0, -0, 0x1F, 0o17, 0b101, 1_000, 2147483648, 0xFFFFFFFFFF, 1.5, .5, 5., 1e3, 1_0.2_5, true, false
  9223372036854775807, -9223372036854775808, 9007199254740993, 9223372036854775808
  '', 'it''s', E'a\tb\'', $$a'b$$, $x$ ( $x$, U&'\00e9', NULL
  7 / 2, -7 / 2, 7 % -2, -7 % 2, 7 / 2.0, 2 ^ 10, 7.5 % 2, 1 + 2 * 3, - - 1, 0 * -1
  9007199254740991 + 2, 9007199254740993 - 2, 94906267::bigint * 94906267, 9223372036854775807 / -1
  9223372036854775807 + 1 -- fails
  -9223372036854775808 / -1 -- fails
  -9223372036854775808 % -1
  4294967296 * 4294967296 -- fails
  1 / 0 -- fails
  1.5 / 0 -- fails
  9223372036854775807 < 9223372036854775808, 9007199254740993 = 9007199254740992.0
  9007199254740992 IN (9007199254740992.0, 1.5), 9007199254740993 IN (9007199254740992.0, 1.5)
  round(2.5), round(-2.5), round(2.5::float8), round(3.5::float8), round(1.005, 2), round(1234, -2)
  round(0.5), round(0.04, 1), round(99.99, 1), trunc(-1.999, 2), round(5) / 2, round(1.5, 400)
  2.5::int, 2.5::float8::int, (-0.4)::int, 1.005::numeric(5, 2), 12.5::numeric(3), 5::numeric / 2
  9223372036854775807::float8::bigint -- fails
  'NaN'::float8::bigint -- fails
  1000::numeric(3) -- fails
  ' 12 '::bigint, '+1_000'::bigint, '-0x10'::bigint, ' 1e3'::float8, '-inf'::float8, 'nan'::float8
  '1.5'::bigint -- fails
  '9223372036854775808'::bigint -- fails
  ''::float8 -- fails
  '1e999'::float8 -- fails
  'yes'::bool, ' OFF '::bool, 'tr'::bool, 2::bool, true::text, true || '!', concat(true, 1, NULL)
  'o'::bool -- fails
  1e15::float8::text, 1e14::float8::text, 0.0001::float8::text, 0.00001::float8::text, 1e21::text
  0.00000012::text, '-0'::float8::text, 1.5e300::float8::text, (0.1::float8 + 0.2)::numeric::text
  'NaN'::float8 = 'NaN', 'NaN'::float8 > 'Infinity', greatest('NaN'::float8, 1)
  pi(), sin(1), cos(1), tan(1), asin(0.5), acos(0.5), atan(2), atan2(1, 2), radians(90), degrees(1)
  cbrt(27), power(2, 0.5), exp(1), ln(2), log(100), log(2, 8), ceiling(-0.5), sign(-3), mod(7, 4)
  asin(2) -- fails
  power(0, -1) -- fails
  CASE WHEN false THEN 1 / 0 ELSE 1 END, coalesce(1, 1 / 0), false AND 1 / 0 = 1
  NULL = NULL, NULL IS NULL, NULL AND false, NULL OR true, 1 IN (2, NULL), 1 NOT IN (2, NULL)
  1 = 'a'::text -- fails
  1 = 'a' -- fails
  1 || 2 -- fails
  CASE WHEN 1 THEN 1 END -- fails
  coalesce(1, 'a'::text) -- fails
  lower('ΟΔΟΣ'), lower('İ'), upper('ᾳ'), initcap('élan 1st o''neil')
  'a😀b' LIKE 'a_b', 'a%' LIKE 'a\%', 'a\' LIKE 'a\' ESCAPE '', 'ab' LIKE 'aab' ESCAPE 'a'
  'ab' LIKE 'a\' -- fails
  'a' LIKE 'a' ESCAPE 'xy' -- fails
  substring('hello' FOR 2), substr('hello', -1, 3), substr('hello', 9), right('hello', -2)
  split_part('a,b', ',', -1), lpad('abc', 2), rpad('a', 4, '😀b'), translate('aab', 'aa', 'xy')
  chr(0) -- fails
  DATE '2024-2-9', DATE '20240229', DATE '2024-02-29 23:00', DATE '0001-01-01', DATE '9999-12-31'
  DATE '2023-02-29' -- fails
  TIMESTAMP '2024-01-31T09:30', TIMESTAMP '2024-01-31 24:00:00', TIMESTAMP '2024-01-31 1:2:3.25Z'
  TIMESTAMP '2024-01-31 25:00' -- fails
  DATE '2024-03-01' - '2024-02-01', 1 + DATE '2024-02-28', DATE '2024-01-31' + INTERVAL '1 month'
  extract(epoch FROM DATE '2001-01-01'), extract(epoch FROM TIMESTAMP '2001-01-01 00:00:00.5')
  extract(hour FROM DATE '2024-01-01') -- fails
  date_trunc('fortnight', TIMESTAMP '2024-01-01') -- fails
  to_char(TIMESTAMP '2024-03-09 04:05:06', 'yyyy/mm "in" YYYYMMDD'), date_trunc('DAYS', TIMESTAMP '2024-01-01 3:00')
  0.1 + 0.2 = 0.3, 1.50, 1.5e3, 1.5e-3, 0.00, -0.0, 1.10 * 2.0, 1 / 3.0, 100 / 7.0, 1e-10 / 3, 0 / 5.0
  99999999999999999999 / 0.7, 10000 / 9999.0, 9999 / 10000.0, 1e40, 1e40 / 1e38, 1e300::float8, 5e-324::float8
  1e400::float8 -- fails
  1e-400::float8 -- fails
  round((1 / 3.0) * (1 / 7.0) * (1 / 11.0), 30), 0.1234567890123456789012345678901234567891 > 0.1
  ' 1_0.5e1 '::numeric, '-.5'::numeric, '0x10'::numeric, 'nan'::numeric, '-inf'::numeric, 1e20::float8::numeric
  '1.2.3'::numeric -- fails
  '.'::numeric -- fails
  'NaN'::numeric(3, 1), 0.0004::numeric(2, 4), 1250::numeric(2, -2), 0::numeric(1, 5), 9.994::numeric(3, 2)
  9.995::numeric(3, 2) -- fails
  'inf'::numeric(3, 1) -- fails
  'inf'::numeric * 0, 1 / 'inf'::numeric, 5.50 % 'inf'::numeric, 'inf'::numeric % 2, 'NaN'::numeric / 0, sign('nan'::numeric)
  power(2.0, 10), power(1.1, 100), power(10.0, -3), power(0.0, 0), power(0.0, 2.5), power(100, 0.5), (-2.0) ^ 3
  power(1.000000123, 1000000), power(1.05, 360), power(1 + 0.05 / 12, -360), power(0.5, 1e10), power(1.0, 1e30), power(-1.0, 1e10 + 1)
  power(-2.0, 0.5) -- fails
  exp(1.0), exp(-50.0), exp(0.0), exp(1e-30), ln(1.0), ln(1.05), ln(1e300), ln(1e-30), log(0.001), log(1.0001, 5), sqrt(1e10), sqrt(0.0)
  exp('-inf'::numeric), ln('inf'::numeric), log('inf'::numeric, 2), power('inf'::numeric, -1), power(0.5, 'inf'::numeric)
  log(1.0, 2) -- fails
  round(7, 2), round('2.55', 1), 7.0 IN (7, 8), 7 IN (7.00, 8.5), 1e17 + 1 IN (100000000000000001.0, 2.5), 1e17 IN (100000000000000001.0, 2.5)
  INTERVAL '1 year 2 mons -3 days 04:05:06.7', INTERVAL '-1 day +1 hour', INTERVAL '0', INTERVAL '-1 day', INTERVAL '1000000 hours'
  INTERVAL '1.5' DAY, INTERVAL '1 day 2:03:04' HOUR, INTERVAL '1 2' DAY TO HOUR, INTERVAL '1:02' MINUTE TO SECOND, INTERVAL(1) '1.26 s'
  INTERVAL '1.7 years', INTERVAL '0.0000005 s', INTERVAL '1 century 2 decades', INTERVAL '1d2h', INTERVAL 'PT36H', INTERVAL 'P2W', INTERVAL '1:02.5'
  INTERVAL '9223372036854775807 us', INTERVAL '2562047788 hours' / 7, extract(epoch FROM INTERVAL '2562047788 hours 1 us')
  INTERVAL '1 mon' = INTERVAL '30 days', INTERVAL '1 day' = '24:00', INTERVAL '1 year' > '359 days', INTERVAL '1 mon' IN ('720 hours', '1 day')
  INTERVAL '1 fortnight' -- fails
  INTERVAL '' -- fails
  INTERVAL '1 2 3' -- fails
  INTERVAL '2147483648 days' -- fails
  INTERVAL '2147483647 days' + INTERVAL '1 day' -- fails
  INTERVAL '1 day' * 'NaN'::float8 -- fails
  TIME '9:05', TIME '12:00 am', TIME '12:30:01.5 PM', TIME '24:00', TIME '23:59:60', TIME '2024-01-31 04:05', TIME '23:00' + '2 hours'::interval
  TIME '24:00:01' -- fails
  TIME '13:00 pm' -- fails
  TIMESTAMP '2024-03-01' - TIMESTAMP '2023-01-31 12:00', DATE '2024-03-01' - TIMESTAMP '2024-03-01 12:00', TIMESTAMP '2024-01-31' + '1 month'
  age(DATE '2024-03-01', DATE '2023-01-31'), age(DATE '2023-01-31', DATE '2024-03-01'), age(current_date), age(TIMESTAMP '2024-03-01', '2024-01-31 12:00')
  make_interval(), make_interval(1, 2, 3, 4, 5, 6, 7.5), make_interval(1, secs => -0.25), make_timestamp(2024, 2, 29, 24, 0, 0)
  make_interval(fortnights => 1) -- fails
  make_interval(1, years => 1) -- fails
  make_timestamp(2024, 1, 1, 12, 60, 0) -- fails
  to_timestamp(1700000000.123456), to_timestamp(-1.5), to_timestamp(253402300799), to_timestamp('2024-1-5 3pm', 'YYYY-MM-DD HHAM')
  to_date('05 Dec 20', 'DD Mon YY'), to_date('1/2/99', 'MM/DD/YY'), to_date('2024', 'YYYY-MM-DD'), to_date('20240105', 'YYYYMMDD')
  to_date('  2000   JUN', 'YYYY MON'), to_date('2000 - JUN', 'YYYY/MON'), to_date('2000JUN', 'YYYY///MON'), to_date('March 3rd, 2021', 'Month DDth, YYYY')
  to_timestamp('2024-01-05T10:20:30.5Z', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'), to_date('2000y6m1d', 'yyyy"y"MM"m"DD"d"'), to_date('2024-01-05 10:00', 'YYYY-MM-DD')
  to_date('2023-02-29', 'YYYY-MM-DD') -- fails
  to_date('2024-13-01', 'YYYY-MM-DD') -- fails
  to_date('Smarch 2024', 'Month YYYY') -- fails
  to_date('2023366', 'YYYYDDD') -- fails
  to_timestamp('2024 13', 'YYYY HH12') -- fails
  to_char(TIMESTAMP '2024-03-09 00:05:06', 'FMDay, FMMonth FMDDth "at" FMHH12:MI am, \"YY\" constructor'), to_char(DATE '2024-03-09', '')
  to_char(INTERVAL '-1 year -3 days -30:04:05.5', 'YYYY MM DD HH24 HH12 MI SS MS'), to_char(0, 'FM9.99'), to_char(0, '9.99'), to_char(12, 'FM999.99')
  to_char(1234567.891, 'FM999,999,990.00$ net'), to_char(-0.001, '0.00'), to_char(0.125::float8, '0.99'), to_char(2.5::float8, '9'), to_char(5, '"no." 9')
  to_char('NaN'::numeric, '9999'), to_char('inf'::numeric, '999.9'), to_char('-inf'::float8, '999'), to_char(9223372036854775807, '9999999999999999999')
  to_char(0.5, '.99'), to_char(-0.5, 'FM.99'), to_char(-1, 'x')
  to_char(1, '9.9.9') -- fails
  md5(''), md5('Zoë 😀'), 'abcd'::char(2), 'a'::char(3), 'ab'::char, length('a'::char(3)), 'a'::char(3) || 'b', 'a'::char(3)::text
  'a'::char(3) = 'a ', 'a'::char(3) = 'a'::char(5), 'a'::char(3) = 'a '::text, 'a'::char(3) IN ('a ', 'b'), 'a'::char(3) LIKE 'a', 'a'::char(3) ~ 'a  '
  concat('a'::char(3), 'b'), octet_length('a'::char(3)), coalesce(NULL, 'a'::char(3)), upper('a'::char(3)), (SELECT 'a'::char(2)), 12::char(4)
  'abc' ~ 'b', 'abc' ~ '^b', 'abc' !~ 'c$', 'ABC' ~* 'b', 'É' !~* 'é', NULL ~ 'a', '' ~ '', E'a\nb' ~ 'a.b', E'a\nb' ~ 'a$', E'a\n' ~ 'a$'
  regexp_like(E'a\nb', 'a$', 'n'), regexp_like(E'a\nb', 'a[^x]b', 'n'), regexp_like('a.c', '.', 'q'), regexp_like('ab', 'a b # c', 'x'), 'A' ~ '(?i)a', 'a+' ~ '***=a+'
  'é' ~ '\w', 'é' ~ '[[:alpha:]]', 'É' ~ '^[[:upper:]]$', '😀' ~ '^.$', '_' ~ '\W', '5' ~ '[\d]', 'a' ~ '[\W_]', '$' ~ '[[:punct:]]', ']' ~ '[]a]', '-' ~ '[a-]'
  'a b' ~ '\yb', 'ab' ~ '\yb', 'a b' ~ '\mb\M', 'a b' ~ '\bb', 'a{' ~ 'a{', 'aaa' ~ '^a{2,3}$', 'a{,2}' ~ '^a{,2}$', 'A' ~ '\x41', 'é' ~ '\u00e9', '.' ~ '\.'
  substring('foobar' FROM 'o.b'), substring('foobar' FROM 'o(.)b'), substring('foobar' FROM 'x'), substring('ab', 'a|ab'), substring('b', '(a)?b'), substring('a1b22', '\d+$')
  substring('Mrs X', '(Mr|Mrs)(.*)'), substring('<a><b>', '<(.*?)>'), substring('abc', '2'), (regexp_match('a-b', '(\w)-(\w)'))[2], (regexp_match('aB', 'b', 'i'))[1], (regexp_match('a', 'a'))[2]
  regexp_replace('foobarbaz', 'b..', 'X'), regexp_replace('foobarbaz', 'b(..)', 'X\1Y\&\\\q', 'g'), regexp_replace('a😀c', '', '-', 'g'), regexp_replace('abc', 'b*', 'X', 'g'), regexp_replace('aA', 'a', '$&', 'gi')
  regexp_replace('a a a', 'a', 'X', 2), regexp_replace('a a a', 'a', 'X', 1, 3), regexp_replace('😀a a a', 'A', 'X', 3, 0, 'i'), regexp_replace('aaa', '^a', 'X', 'g'), regexp_replace('ab', '(x)|(b)|(ab)', '\3\2\1')
  regexp_count('abcabc', 'b'), regexp_count('abc', ''), regexp_count('aAa', 'a', 2, 'i'), regexp_count('a', '', 3), regexp_instr('😀ab', 'b'), regexp_instr('abab', 'ab', 1, 2, 1), regexp_instr('a', 'b')
  regexp_substr('a1b22', '\d+', 1, 2), regexp_substr('a1', '(a)(1)', 1, 1, '', 2), regexp_substr('a1', 'a', 1, 1, '', 1), regexp_substr('a', 'a', 5)
  'abc' SIMILAR TO 'a%', 'abc' SIMILAR TO 'a', 'abc' SIMILAR TO '(a|x)_[c-d]', 'a.c' NOT SIMILAR TO 'a.c', 'abc' SIMILAR TO 'a.c', 'a%' SIMILAR TO 'a#%' ESCAPE '#', '%' SIMILAR TO '[]%]'
  'a' ~ '(' -- fails
  'a' ~ 'a)' -- fails
  'a' ~ '[a' -- fails
  'a' ~ '*a' -- fails
  'a' ~ 'a**' -- fails
  'a' ~ 'a{3,2}' -- fails
  'a' ~ 'a{256}' -- fails
  'a' ~ '[z-a]' -- fails
  'a' ~ '\p{L}' -- fails
  'a' ~ '[[:nothing:]]' -- fails
  regexp_like('a', 'a', 'g') -- fails
  regexp_count('a', 'a', 0) -- fails
  gcd(12, -18), gcd(0, 0), lcm(4, -6), lcm(0, 3), 6 & 3, 6 | -3, 9007199254740993 # 1, overlay('😀bcd' PLACING 'XY' FROM 2), overlay('abcd' PLACING '' FROM 2 FOR 9)
  overlay('a' PLACING 'b' FROM 0) -- fails
  width_bucket(5.35, 0.024, 10.06, 5), width_bucket(0.3, 0, 1, 10), width_bucket(0.3::float8, 0, 1, 10), width_bucket(-1, 0, 9, 3), width_bucket(9, 0, 9, 3), width_bucket(3, 9, 0, 3), width_bucket(0.0, 9, 0, 3)
  width_bucket('NaN'::float8, 0, 1, 2), width_bucket('NaN'::numeric, 1, 0, 2), width_bucket('-inf'::numeric, 0, 1, 2), width_bucket(1e307::float8, -1e308, 1e308, 20), width_bucket(29, 0, 100, 100)
  width_bucket(1, 2, 2, 3) -- fails
  width_bucket(1, 0, 2, 0) -- fails
  (DATE '2024-01-01', DATE '2024-02-01') OVERLAPS (DATE '2024-02-01', DATE '2024-03-01'), (TIME '01:00', TIME '01:00') OVERLAPS (TIME '01:00', TIME '02:00')
  1 = ANY('{1,2}'), 3 = ANY('{1,NULL}'), NULL::int = ANY('{}'), 1 = ANY(NULL), 1 <> ALL('{2, 3}'), NULL::int <> ALL('{}'), 1 = ANY('{ "1" }'::int[])
  2 > ALL('{1,NULL}'), 0 > ALL('{1,NULL}'), 2 > ANY('{1,NULL}'), 1 < ALL('{}'), 1 <> ANY('{1,1}'), 1 = ALL(NULL), 1 = ANY('{1.0}'::numeric[])
  'a b' = ANY('{ a b ,c}'), 'NULL' = ANY('{"NULL"}'), 'a"' = ANY('{"a\""}'), '' = ANY('{""}'), 'ab' LIKE ANY('{x%,a%}'), 'ab' NOT LIKE ALL('{x%,a%}'), 'ab' ~ ALL('{a,b}')
  1 = ANY(ARRAY[2, 1]), 1 < ALL(ARRAY[2, 1.5]), 'ab' ILIKE ANY(ARRAY['A%']), 1 = ANY(ARRAY[]::int[]), 'ab' NOT LIKE ANY(ARRAY['a%', 'b%']), 1 <> ALL(ARRAY['2']::int[])
  1 = ANY('{1,') -- fails
  1 = ANY('{1,,2}') -- fails
  1 = ANY('{a}') -- fails
  1 = ANY(1) -- fails
  (1, 2) = (1, 2), (1, NULL) = (2, 2), (1, NULL) = (1, 2), (1, NULL) <> (2, 2), (1, 2, NULL) < (1, 3, 0), (1, NULL) <= (1, 2), ROW(1, 2) >= ROW(1, 2.0), (2, 'a') > (1, 'b')
  (1, NULL) IS NULL, (1, NULL) IS NOT NULL, (NULL, NULL) IS NULL, (1, NULL) IS DISTINCT FROM (1, NULL), (1, 2) IN ((1, 3), (1, 2)), (1, 2) NOT IN ((1, NULL)), (1, 5) BETWEEN (1, 2) AND (2, 0)
  (1, 2) = (1, 2, 3) -- fails
  (1, 2) = 1 -- fails
  current_date = now()::date, localtimestamp > '2020-01-01'
  '2020-01-01 10:00:00.0000005'::timestamp, '2020-01-01 10:00:00.0000025'::timestamp
  '2020-13-45 10:00'::time -- fails
  nullif('a'::char(3), 'a '), nullif(DATE '2020-01-01', TIMESTAMP '2020-01-02'), initcap('٣a')
  (SELECT DISTINCT 'a'::char(3)), (VALUES ('a'::char(3))), (SELECT 'a'::char(3) UNION SELECT 'a'::char(3))
  power(1.00000000000000000001, 'inf'::numeric), power('inf'::numeric, 1e-400), power(-0.5, 'inf'::numeric)
  power('-inf'::numeric, 9007199254740993), power('-inf'::numeric, 2), power(-1, 'inf'::numeric), power('nan'::numeric, 0)
  to_char('nan'::numeric, '999.99'), to_char(1e20::float8, '999999999999999999999.99'), to_char(DATE '2020-01-01', 'DDSP')
  to_char(-12, '99.9S9'), to_char(-12, '99S.99'), to_char(-0.5, 'S.99'), to_char(-12, '9S9.9')
  to_date('2020 100 03', 'YYYY DDD MM'), to_date('2020 100 15', 'YYYY DDD DD'), to_timestamp('2020 1 1', 'YYYY MS US')
  to_char(5, '9.'), to_char(-5, '9.S'), to_char(5, 'FM9.9'), to_char(1.23456789e25::float8, repeat('9', 26) || '.9')
  coalesce(NULL::char(3), 'a ') = 'a', greatest('a'::char(3), 'a ') = 'a', coalesce(NULL::char(3), 'a '::text)::text
  coalesce(NULL::text, 'a'::char(3)), coalesce('a '::text, 'a'::char(3)) = 'a ', '中' ~* '[[:upper:]]'
  length(CASE WHEN true THEN 'a '::text ELSE 'b'::char(3) END), CASE WHEN true THEN 'a'::char(3) ELSE 'b '::text END
  make_interval(days => 1, 2) -- fails
  CASE WHEN false THEN generate_series(1, 2) ELSE 0 END -- fails
  coalesce(1, generate_series(1, 2)) -- fails
`;

export const STATEMENTS = lines`
  SELECT count(*) FROM (SELECT 'a'::char(3) UNION SELECT 'a ') v
  SELECT 'a '::text UNION SELECT 'a'::char(3)
  SELECT count(DISTINCT x) FROM (VALUES ('a'::char(3)), ('a ')) v (x)
  SELECT length(lag(name::char(4), 1, 'x ') OVER (ORDER BY id)) FROM p
  SELECT coalesce(name, 'null') FROM p GROUP BY coalesce(name, NULL) -- fails
  WITH RECURSIVE r (a, n) AS (SELECT 'a'::char(3), 1 UNION ALL SELECT a, n + 1 FROM r WHERE n < 2) SELECT a, a = 'a ' FROM r
  WITH RECURSIVE r (a) AS (SELECT 'a'::char(3) UNION SELECT a || 'b' FROM r WHERE a = 'a') SELECT a FROM r -- fails
  WITH RECURSIVE r (n) AS (SELECT 1 UNION (SELECT n + 1 FROM r EXCEPT SELECT 3)) SELECT n FROM r
  WITH RECURSIVE r (n) AS (SELECT 1 UNION (SELECT 2 EXCEPT SELECT n FROM r)) SELECT n FROM r -- fails
  WITH RECURSIVE r (n) AS (SELECT 1 UNION (SELECT 2 INTERSECT ALL SELECT n + 1 FROM r)) SELECT n FROM r -- fails
  TABLE p
  SELECT ALL p.*, p.id FROM p;
  SELECT /* a /* nested */ comment ( */ ID, Name AS "N", age years FROM P
  SELECT name::text, 1::bigint, CASE WHEN true THEN 1 END, CASE WHEN true THEN '' ELSE name END FROM p
  SELECT 1 WHERE false
  SELECT count(*), max(2)
  SELECT count(*) WHERE false
  SELECT 1 FROM p HAVING count(*) > 1
  SELECT 1 FROM p HAVING false
  SELECT 1 FROM p ORDER BY count(*)
  SELECT count(*) FROM p LIMIT 0
  SELECT count(*) FROM p OFFSET 1
  SELECT -id AS id FROM p ORDER BY id
  SELECT -id AS id FROM p ORDER BY id + 0
  SELECT -id AS "ID" FROM p ORDER BY id
  SELECT id, id FROM p ORDER BY id DESC
  SELECT id AS a, age AS a FROM p ORDER BY a -- fails
  SELECT id FROM p ORDER BY 2 -- fails
  SELECT id FROM p ORDER BY 'id' -- fails
  SELECT id FROM p ORDER BY id FETCH FIRST 2 ROWS ONLY
  SELECT id FROM p ORDER BY id LIMIT ALL OFFSET NULL
  SELECT id FROM p ORDER BY id LIMIT 1.5 OFFSET '1'
  SELECT id FROM p ORDER BY id LIMIT 9223372036854775807
  SELECT id FROM p LIMIT -1 -- fails
  SELECT id FROM p LIMIT id -- fails
  SELECT 1 / (id - 3) FROM p LIMIT 2
  SELECT id FROM p WHERE 1 / (id - 3) < 9 LIMIT 2
  SELECT id FROM p WHERE 1 / (id - 3) < 9 LIMIT 3 -- fails
  SELECT 1 / (id - 3) FROM p ORDER BY id LIMIT 3 -- fails
  SELECT id FROM p WHERE age <> 0 AND 100 / age > 1
  SELECT id / 2 AS age FROM p GROUP BY age -- fails
  SELECT id / 2 AS half, count(*) FROM p GROUP BY half ORDER BY half
  SELECT id / 2 + 1, count(*) FROM p GROUP BY 1
  SELECT p.age + 1 FROM p GROUP BY age
  SELECT name FROM p GROUP BY age -- fails
  SELECT count(*) FROM p GROUP BY 1 -- fails
  SELECT id FROM p WHERE count(*) > 1 -- fails
  SELECT sum(count(*)) FROM p -- fails
  SELECT sum(name) FROM p -- fails
  SELECT sum(*) FROM p -- fails
  SELECT lower(DISTINCT name) FROM p -- fails
  SELECT sum(id) / count(*), sum(id) / 3, sum(id) % 3, sum(id) > '9.5', round(avg(id)) FROM p
  SELECT 1 / (count(*) - 2) FROM p GROUP BY age -- fails
  SELECT 1 / (count(*) - 2) FROM p GROUP BY age HAVING count(*) <> 2
  SELECT count(DISTINCT age), count(DISTINCT name), sum(DISTINCT age), min(DISTINCT score) FROM p
  SELECT variance(id), stddev_pop(score), every(id > 0), var_samp(id) FILTER (WHERE id = 1) FROM p
  SELECT DISTINCT count(*) FROM p GROUP BY age ORDER BY 1
  SELECT DISTINCT age FROM p ORDER BY id -- fails
  SELECT id FROM p WHERE id -- fails
  SELECT id FROM p WHERE 'yes'
  SELECT * FROM p LEFT JOIN q USING (id, age)
  SELECT * FROM q RIGHT JOIN p USING (age, id)
  SELECT id, q.id, q.* FROM p LEFT JOIN q USING (id) WHERE q.id IS NULL
  SELECT p.id FROM p CROSS JOIN q WHERE p.id = q.id
  SELECT id FROM p JOIN q ON p.id = q.id -- fails
  SELECT 1 FROM p JOIN p ON true -- fails
  SELECT p.id FROM p x -- fails
  SELECT * FROM p JOIN q USING (name) -- fails
  SELECT * FROM p JOIN q USING (id, id) -- fails
  SELECT public.p.id, public.p.* FROM public.p
  SELECT * FROM p x (a, b), q WHERE a < q.id
  SELECT * FROM q x (a, b, c, d) -- fails
  SELECT * FROM p FULL JOIN q USING (id, age)
  SELECT * FROM p NATURAL JOIN q
  SELECT * FROM p NATURAL LEFT JOIN (SELECT 1 AS other) x
  SELECT * FROM (SELECT 1 AS k) a JOIN (SELECT 1.0 AS k) b USING (k)
  SELECT id, count(*) FROM p FULL JOIN q USING (id) FULL JOIN p r USING (id) GROUP BY id
  SELECT j.id, j.note FROM (p JOIN q USING (id)) j
  SELECT p.id FROM (p JOIN q USING (id)) j -- fails
  SELECT 1 FROM p JOIN q ON true JOIN p r USING (id) -- fails
  SELECT 1 FROM p, q JOIN p r ON p.id = r.id -- fails
  SELECT p.id, q.id, r.id FROM p LEFT JOIN (q JOIN p r ON q.id > r.id) ON p.id = r.id + 1
  SELECT * FROM (SELECT id, id FROM p) x
  SELECT id FROM (SELECT id, id FROM p) x -- fails
  SELECT * FROM (SELECT 1), (SELECT 'a', NULL)
  SELECT n / 4 FROM (SELECT sum(id) AS n FROM p) x
  SELECT 1 FROM p, (SELECT p.id) x -- fails
  SELECT p.id, x.* FROM p, LATERAL (SELECT q.id FROM q WHERE q.id > p.id ORDER BY q.id LIMIT 1) x ORDER BY 1
  SELECT p.id, x.* FROM p LEFT JOIN LATERAL (SELECT note FROM q WHERE q.id = p.id) x ON true
  SELECT p.id, q.id, n FROM p, q JOIN LATERAL (SELECT p.id + q.id AS n) x ON n > 3
  SELECT 1 FROM p RIGHT JOIN LATERAL (SELECT p.id) x ON true -- fails
  SELECT 1 FROM p, LATERAL (SELECT max(p.id)) x -- fails
  VALUES (1, 'a'), (2.5, NULL) ORDER BY column1 + 1 DESC LIMIT 1
  SELECT * FROM (VALUES (DATE '2024-01-31', 1), ('2024-02-01', (SELECT max(id) FROM q))) v (day)
  SELECT id, (SELECT max(n) FROM (VALUES (id), (age)) v (n)) FROM p
  VALUES (1), (1, 2) -- fails
  VALUES (1), (true) -- fails
  VALUES (count(*)) -- fails
  SELECT * FROM generate_series(1, 3), generate_series(5, 0, -2) g, generate_series(0, 1, 0.5) h (x)
  SELECT d FROM generate_series(DATE '2024-01-31', '2024-04-30', '1 month') d
  SELECT id, n FROM p, generate_series(1, id) n
  SELECT * FROM generate_series((SELECT min(id) FROM p), (SELECT max(id) FROM q))
  SELECT * FROM generate_series(1, NULL)
  SELECT * FROM generate_series(1, 2, 0) -- fails
  SELECT generate_series(1, 3) * 2, 'a' ORDER BY 1 DESC LIMIT 2
  SELECT age, generate_series(1, count(*)) FROM p GROUP BY age
  SELECT 1 WHERE generate_series(1, 2) = 1 -- fails
  SELECT (SELECT 1), (SELECT note FROM q WHERE q.id = p.id), (SELECT max(id) FROM q)::text, EXISTS (SELECT FROM q) FROM p
  SELECT (SELECT id FROM q) -- fails
  SELECT (SELECT 1, 2) -- fails
  SELECT 1 IN (SELECT 1, 2) -- fails
  SELECT id, age IN (SELECT age FROM q), id NOT IN (SELECT age FROM p), id > ALL (SELECT age FROM p WHERE id < 3), id <= SOME (SELECT id FROM q) FROM p
  SELECT name LIKE ANY (SELECT '%n%'), name NOT LIKE ALL (SELECT note FROM q), name ~ ALL (SELECT 'o' UNION SELECT 'B') FROM p
  SELECT id, (id, age) IN (SELECT id, age FROM q), (id, age) NOT IN (SELECT id, age FROM p WHERE id < 3), (age, id) < ALL (SELECT age, id FROM q) FROM p
  SELECT id, (id, age) = (SELECT id, age FROM q WHERE id = 1), (id, age) > (SELECT 2, 1 WHERE false) FROM p
  SELECT id FROM p WHERE (SELECT count(*) FROM q WHERE q.id > p.id) BETWEEN 1 AND 2
  SELECT (SELECT min(q.id) FROM q WHERE q.id > p.id) - id AS gap FROM p ORDER BY gap, 1
  SELECT age, (SELECT count(*) FROM q WHERE q.age = p.age) FROM p GROUP BY age
  SELECT (SELECT count(*) FROM q WHERE q.id = p.id) FROM p GROUP BY age -- fails
  SELECT (SELECT id + 1) FROM p GROUP BY id + 1
  SELECT (SELECT note FROM q WHERE q.id = p.id), count(*) FROM p GROUP BY 1 ORDER BY 1
  SELECT (SELECT note FROM q WHERE q.id = p.id), count(*) FROM p GROUP BY (SELECT note FROM q WHERE q.id = p.id)
  SELECT (SELECT max(p.id)) FROM p
  SELECT age FROM p GROUP BY age HAVING EXISTS (SELECT 1 FROM q WHERE q.id = min(p.id))
  SELECT age, count(*) IN (SELECT id FROM q), sum((SELECT count(*) FROM q WHERE q.id > p.id)) FROM p GROUP BY age
  SELECT string_agg(name, ',' ORDER BY id) FILTER (WHERE id NOT IN (SELECT id FROM q)) FROM p
  SELECT 1 FROM p WHERE EXISTS (SELECT max(p.id)) -- fails
  SELECT id FROM p ORDER BY id LIMIT (SELECT count(*) FROM q) OFFSET (SELECT 1)
  SELECT id, (SELECT sum(id) FROM (SELECT id FROM p r ORDER BY id LIMIT p.id) x) FROM p ORDER BY 1
  SELECT id FROM p LIMIT (SELECT -1) -- fails
  SELECT age FROM p ORDER BY age FETCH FIRST 2 ROWS WITH TIES
  SELECT DISTINCT age FROM p ORDER BY age OFFSET 1 FETCH FIRST 1 ROW WITH TIES
  SELECT age FROM p ORDER BY age OFFSET 2 FETCH FIRST 0 ROWS WITH TIES
  WITH a AS (SELECT id FROM p), b (n) AS MATERIALIZED (SELECT id + 1 FROM a) SELECT * FROM a, b WHERE id = n
  WITH p AS (SELECT id + 10 AS id FROM p) SELECT * FROM p, public.p r WHERE r.id = 1
  WITH a AS (SELECT 1 AS n) SELECT (WITH a AS (SELECT n + 1 AS n FROM a) SELECT n FROM a), n FROM a
  SELECT (WITH a AS (SELECT p.id) SELECT (SELECT a.id FROM a, q p WHERE p.id = 9)) FROM p
  WITH a AS (SELECT 1 / 0) SELECT 1
  WITH a AS (SELECT nothing) SELECT 1 -- fails
  WITH a AS (SELECT * FROM b), b AS (SELECT 1) SELECT * FROM a -- fails
  WITH a AS (SELECT 1), a AS (SELECT 2) SELECT 1 -- fails
  WITH RECURSIVE a AS (SELECT * FROM b), b AS (SELECT 1 UNION SELECT 2) SELECT * FROM a
  WITH RECURSIVE r (n, path) AS (VALUES (1, 'x') UNION ALL SELECT n + 1, path || n FROM r WHERE n < 5) SELECT * FROM r a JOIN r b USING (n)
  WITH RECURSIVE r (n) AS (SELECT 0::bigint UNION SELECT 5 UNION SELECT (n + id) % 7 FROM r, p WHERE id = 2) SELECT * FROM r
  WITH RECURSIVE r (n) AS (SELECT 1.0 UNION ALL SELECT '2' FROM r LEFT JOIN q ON q.id = n WHERE n < 2) SELECT * FROM r
  WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n * 1.5 FROM r WHERE n < 5) SELECT * FROM r -- fails
  WITH RECURSIVE r (n) AS (SELECT n FROM r UNION SELECT 1) SELECT * FROM r -- fails
  WITH RECURSIVE r (n) AS (SELECT n FROM r) SELECT * FROM r -- fails
  WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT a.n FROM r a, r b) SELECT * FROM r -- fails
  WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT (SELECT n FROM r)) SELECT * FROM r -- fails
  WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT max(n) FROM r) SELECT * FROM r -- fails
  WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT n FROM q LEFT JOIN r ON true) SELECT * FROM r -- fails
  WITH RECURSIVE a (n) AS (SELECT 1 UNION SELECT n FROM b), b AS (SELECT n FROM a) SELECT * FROM a -- fails
  SELECT age AS a FROM p UNION SELECT age FROM q UNION ALL SELECT NULL UNION ALL SELECT '31' ORDER BY a DESC
  SELECT age FROM p UNION ALL SELECT age FROM p UNION SELECT 0.5
  (SELECT id FROM p ORDER BY id DESC LIMIT 1) UNION ALL (SELECT id FROM q ORDER BY id LIMIT 1) ORDER BY 1 LIMIT 5
  SELECT age FROM p INTERSECT SELECT age FROM p WHERE id < 3
  SELECT age FROM p INTERSECT ALL (SELECT age FROM p UNION ALL SELECT 31)
  SELECT age FROM p EXCEPT SELECT 31 UNION SELECT 1 INTERSECT SELECT 2
  SELECT age FROM p EXCEPT ALL SELECT age FROM q
  SELECT name::char(4) FROM p UNION SELECT note::char(4) FROM q
  SELECT 1 UNION SELECT 1, 2 -- fails
  SELECT id FROM p UNION SELECT note FROM q -- fails
  SELECT id FROM p UNION SELECT id FROM q ORDER BY -id -- fails
  SELECT DISTINCT ON (age) age, name FROM p ORDER BY age DESC, id DESC LIMIT 2
  SELECT DISTINCT ON (id % 2, 1) age FROM p ORDER BY age, id % 2, id
  SELECT DISTINCT ON (age) age FROM p
  SELECT DISTINCT ON (age) id FROM p ORDER BY id, age -- fails
  SELECT DISTINCT sum(id * 2) FROM p GROUP BY age ORDER BY sum(p.id * 2)
  SELECT DISTINCT rank() OVER (ORDER BY age + 1) FROM p ORDER BY rank() OVER (ORDER BY age + 1)
  SELECT age, id % 2, count(*), sum(age), GROUPING(age, id % 2) FROM p GROUP BY ROLLUP (age, id % 2)
  SELECT age, name, count(*) FROM p GROUP BY CUBE (age, (name, id)), GROUPING SETS ((), (age), ROLLUP (id)) HAVING GROUPING(id) = 1
  SELECT age, count(*) FROM p GROUP BY DISTINCT ROLLUP (age), ROLLUP (age)
  SELECT age + 1, count(*), GROUPING(age + 1) FROM p GROUP BY age + 1, ROLLUP (age + 1)
  SELECT age, count(*), sum(id) FROM p WHERE false GROUP BY GROUPING SETS ((), age, ())
  SELECT 'all' AS label, (SELECT age), count(*) FROM p GROUP BY ROLLUP (1, age)
  SELECT count(*), GROUPING(age) FROM p GROUP BY (age, id), ()
  SELECT count(*) FROM p WHERE false GROUP BY ()
  SELECT GROUPING(id) FROM p GROUP BY age -- fails
  SELECT 1 FROM p WHERE GROUPING(id) = 0 GROUP BY id -- fails
  SELECT id, sum(id) OVER w, sum(id) OVER (w ORDER BY id), count(*) OVER v FROM p WINDOW w AS (PARTITION BY age), v AS (w ORDER BY id ROWS 1 PRECEDING)
  SELECT age, sum(count(*)) OVER (ORDER BY age ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING EXCLUDE CURRENT ROW) FROM p GROUP BY age ORDER BY 1
  SELECT id FROM p ORDER BY lag(score, 1, 0) OVER (ORDER BY id), id
  SELECT id, sum((SELECT p.id)) OVER (PARTITION BY age IN (SELECT age FROM q)) FROM p
  SELECT count(DISTINCT (age, id > 0)), count(DISTINCT (age, NULL::int, 1.0 * id / id)), count((age, name)) FROM p
  WITH t (x) AS (VALUES (TIME '01:00'), ('02:00'), ('03:00'), (NULL)) SELECT *, (a.x, b.x) OVERLAPS (c.x, d.x) FROM t a, t b, t c, t d
  SELECT name::char(3) = ANY('{"Bo ",Ann}'), name::char(3) < ALL('{"Bo "}'), name::char(3) LIKE ANY('{Bo_}'), name::char(3) IN (SELECT 'Bo'::char(5)) FROM p
  SELECT max(c), min(c) || '.', lag(max(c)) OVER (ORDER BY c), CASE WHEN count(*) > 0 THEN c END FROM (SELECT name::char(5) AS c FROM p) x GROUP BY c
  SELECT id > ANY('{1}'), id > ANY('{2}') FROM p GROUP BY id > ANY('{2}'), id > ANY('{1}')
  SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY (SELECT p.id)), string_agg(DISTINCT (SELECT p.name), ',') FROM p
  SELECT id, corr(id, age) FILTER (WHERE EXISTS (SELECT FROM q WHERE q.id <> p.id)) OVER () FROM p
  SELECT (SELECT (SELECT sum(p.id + q.id)) FROM q), (SELECT count(*) FILTER (WHERE p.id > q.id) FROM q) FROM p
  SELECT age, (SELECT GROUPING(p.age)), (SELECT sum(n) FROM generate_series(1, p.age) n) FROM p GROUP BY ROLLUP (age)
  SELECT id, (WITH RECURSIVE r (n) AS (SELECT p.id UNION ALL SELECT n - 1 FROM r WHERE n > 1) SELECT sum(n) FROM r) FROM p
  SELECT id FROM p WHERE id IN (SELECT id FROM q UNION SELECT p.age + 4 EXCEPT SELECT 9)
  SELECT DISTINCT (SELECT max(id) FROM q WHERE q.id > p.id) FROM p ORDER BY (SELECT max(id) FROM q WHERE q.id > p.id)
  SELECT DISTINCT ON (count(*)) count(*), min(id) FROM p GROUP BY age ORDER BY count(*), 2 DESC
  SELECT CASE (SELECT max(id) FROM q) WHEN 1 THEN 'a' WHEN 9 THEN 'b' END, (SELECT 1) IN (id, 2, 3), nullif((SELECT 1), id) FROM p
  SELECT * FROM (SELECT id, 'x' AS k, 1 AS one FROM q) a RIGHT JOIN p USING (id) FULL JOIN (VALUES (7, 'y')) b (id, j) USING (id)
  SELECT rank() FROM p -- fails
  SELECT rank() OVER w FROM p -- fails
  SELECT lower(name) OVER () FROM p -- fails
  SELECT id FROM p WHERE rank() OVER () = 1 -- fails
  SELECT rank() OVER () FROM p GROUP BY 1 -- fails
  SELECT 1 FROM p HAVING rank() OVER () = 1 -- fails
  SELECT sum(rank() OVER ()) FROM p -- fails
  SELECT sum(rank() OVER ()) OVER () FROM p -- fails
  SELECT rank() OVER (ORDER BY rank() OVER ()) FROM p -- fails
  SELECT sum(id) OVER () FROM p GROUP BY age -- fails
  SELECT 1 FROM p WINDOW w AS (ORDER BY nothing) -- fails
  SELECT rank() OVER (w ORDER BY id) FROM p WINDOW w AS (ORDER BY age) -- fails
  SELECT rank() OVER (w) FROM p WINDOW w AS (ROWS 1 PRECEDING) -- fails
`;
