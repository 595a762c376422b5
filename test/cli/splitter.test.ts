import fc from 'fast-check';
import { expect, test } from 'vitest';
import { complete } from '../../src/cli/shell/complete.js';
import { splitText as split } from '../../src/cli/shell/splitter.js';
import { splitStatements } from '../../src/index.js';
import { tokens } from '../../src/sql/parse/tokens.js';

test('each entry has its first line, and no quote or comment ends one', () => {
  const script = [
    '-- a; comment',
    `SELECT ';', ";" /* ;`,
    '\\q ; */, $x$;',
    `$x$, E'\\';'; ; SELECT 2;`,
    '  \\d "my \\table" \\dt',
    'SELECT',
    '\\x',
    '3',
  ];
  expect(split(script.join('\n')).map(({ line, text }) => [line, text])).toEqual([
    [2, `SELECT ';', ";" /* ;\n\\q ; */, $x$;\n$x$, E'\\';'`],
    [4, 'SELECT 2'],
    [5, '\\d "my \\table"'],
    [5, '\\dt'],
    [7, '\\x'],
    [6, 'SELECT\n\n3'],
  ]);
  expect(split('SELECT 1;\n/* never\nends;').at(-1)).toMatchObject({ line: 2 });
  expect(split('-- nothing\n/* at all */\n')).toEqual([]);
});

test('line by line, a text splits as it does whole', () => {
  const pieces = [
    'a',
    ' ',
    '\n',
    ';',
    `';\n'`,
    '";"',
    '-- ;\n',
    '/* ;\n */',
    '$$\n;$$',
    `E'\\';'`,
    '1',
  ];
  const words = (sql: string) => [...tokens(sql)].map(({ text }) => text);
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 25 }), (parts) => {
      const text = `${parts.join(' ')}\n;`;
      expect(split(text).map((entry) => words(entry.text))).toEqual(
        splitStatements(text).statements.map(words),
      );
    }),
    { seed: 1, numRuns: 500 },
  );
});

const columns = (...names: string[]) => names.map((name) => ({ name, type: 'text' as const }));
const TABLES = [
  { name: 'people', columns: columns('name', 'Home Town', 'order', 'n\x1b[2J') },
  { name: 'Pets 2', columns: columns('nickname') },
];

test.each([
  ['SEL|', ['SELECT']],
  ['select 1; ex|', ['explain']],
  ['SELECT * FROM pe|', ['people', '"Pets 2"']],
  ['SELECT * FROM "Pets |', ['"Pets 2"']],
  ['SELECT na| FROM people', ['name']],
  ['SELECT ni| FROM people', []],
  ['SELECT ni|', ['nickname']],
  ['SELECT p.n| FROM people AS p JOIN "Pets 2" q', ['name']],
  ['SELECT * FROM people ORDER BY ord|', ['"order"', 'order']],
  ["SELECT 'na|", []],
  ['\\d pe|', ['people', '"Pets 2"']],
  ['\\ti|', ['\\timing']],
  ['\\set max|', ['max-rows']],
  ['\\set plan se|', ['segmented']],
])('Tab at %s', (typed, choices) => {
  const [line, later] = typed.split('|');
  expect(complete(line, '', later, TABLES)[0]).toEqual(choices);
});
