import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startMockServer } from '../../server-mock/index.js';
import { HAS_TERMINAL } from '../support/terminal.js';
import { readPage } from './pages.js';
import { reader } from './reader.js';

async function readerWithBucket() {
  const mock = await startMockServer({ bucket: 'my-bucket' });
  onTestFinished(() => mock.close());
  return { ...reader(mock.env), mock };
}

describe.runIf(HAS_TERMINAL)('the manual runs as written', { tags: ['slow'] }, () => {
  test('the README', async () => {
    const { follow, type, folder, mock } = await readerWithBucket();
    await follow('README.md');
    expect([...mock.objects.keys()].join()).toContain('vault/tables/');

    // The sample again, changed as the README says for plain JavaScript.
    const sample = readFileSync(join(folder, 'people.mts'), 'utf8');
    const plain = `${sample.replace('await using', 'const')}\nawait vault.close();`;
    writeFileSync(join(folder, 'people.mjs'), plain);
    expect(await type('mkdir plain; cd plain; node ../people.mjs')).toEqual({
      status: 0,
      screen: "{ name: 'Grace' }\n",
    });
  });

  test('the tutorial, and then the recipes', async () => {
    const { follow } = await readerWithBucket();
    await follow('docs/tutorial.md');
    await follow('docs/recipes.md');
  });

  test("the library's samples, as one program", async () => {
    const { type, folder } = reader();
    const { blocks } = readPage('docs/library.md');
    expect(new Set(blocks.map(({ language }) => language))).toEqual(new Set(['ts']));
    const program = blocks.flatMap(({ lines }) => lines).join('\n');
    writeFileSync(join(folder, 'library.mts'), program);
    // The comment after a console.log is what it prints.
    const printed = [...program.matchAll(/console\.log\(.*; \/\/ (.*)/g)].map(([, text]) => text);
    expect(await type('npx tsx library.mts')).toEqual({
      status: 0,
      screen: `${printed.join('\n')}\n`,
    });
  });
});

describe.runIf(HAS_TERMINAL)('a page fails', () => {
  test.each([
    ['a command that fails', 'sh', 'true\nfalse | cat', /exit status was 1/],
    ['other output', 'console', '$ echo one\ntwo', /other output/],
    ['more output than it shows', 'console', '$ seq 2\n1', /other output/],
    ['an error that does not come', 'console', '$ echo hushtable: no\nhushtable: no', /was 0/],
    ['a language that cannot be run', 'python', 'print(1)', /no way to run/],
    ['a sample with no name', 'ts', 'console.log(1);', /no way to run/],
    ['a sample that nothing runs', 'ts', '// idle.mts', /never runs/],
  ])('with %s', async (_, language, body, message) => {
    const page = ['```' + language, body, '```'].join('\n');
    await expect(reader().follow('page.md', page)).rejects.toThrow(message);
  });
});
