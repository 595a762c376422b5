/** Small input that stands for an enormous one is refused by its limit, under a cap on memory. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { constants, deflateRawSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { workbookParts, zip, zstdRuns } from './archives.js';
import { folder } from './read.js';

const MiB = 2 ** 20;
const SHEET = 'xl/worksheets/sheet1.xml';

/** An archive whose last member is `unit` over and over. It may claim any size. */
function withEndless(files: Record<string, string>, name: string, unit: string, claimed?: number) {
  const block = Buffer.from(unit.repeat(MiB / unit.length));
  const packed = deflateRawSync(block, { finishFlush: constants.Z_FULL_FLUSH });
  const others = Object.entries(files).filter(([other]) => other !== name);
  const stream = Buffer.concat([...Array(1024).fill(packed), deflateRawSync('')]);
  const archive = zip({ ...Object.fromEntries(others), [name]: stream }, 0);
  // The member was stored as it is. Its entry in the directory now says that it is deflated.
  const entry = archive.lastIndexOf('PK\x01\x02');
  archive.writeUInt16LE(8, entry + 10);
  archive.writeUInt32LE(claimed ?? 1024 * block.length, entry + 24);
  return archive;
}

const HEADER = '<row><c t="str"><v>name</v></c></row>';
const text = (value: string) => `<si><t>${value}</t></si>`;
const FILES: Record<string, [content: Buffer, refusal: RegExp]> = {
  'rows.zip': [withEndless({}, 'a.csv', '1,2\n'), /expands to over 200 times/],
  'lying.zip': [withEndless({}, 'a.csv', '1,2\n', 100_000), /wrong size/],
  'members.zip': [
    zip(Object.fromEntries(Array.from({ length: 10_001 }, (_, i) => [`${i}.csv`, ''])), 0),
    /over 10,000 members/,
  ],
  'rows.xlsx': [withEndless(workbookParts(''), SHEET, '<row><c><v>1</v></c></row>'), /expands/],
  'tag.xlsx': [
    zip(workbookParts(`<row r="${'1'.repeat(2 * MiB)}"/>`)),
    /a tag or a text of over 1 MiB/,
  ],
  'deep.xlsx': [zip(workbookParts('<a>'.repeat(1000))), /nested over 64/],
  'corner.xlsx': [
    zip(workbookParts('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>')),
    /over 4,096 columns/,
  ],
  'sparse.xlsx': [
    zip(workbookParts('<row><c r="FAA"><v>1</v></c></row>'.repeat(20_000))),
    /expands/,
  ],
  'shared.xlsx': [
    zip(
      workbookParts(HEADER + '<row><c t="s"><v>0</v></c></row>'.repeat(20_000), {
        strings: text('x'.repeat(100_000)),
      }),
    ),
    /expands/,
  ],
  'texts.xlsx': [
    zip(workbookParts('', { strings: text('x'.repeat(100_000)).repeat(170) })),
    /distinct texts take over 16 MiB; raise --memory/,
  ],
  'runs.csv.zst': [zstdRuns('a,b\n1,', 'x', 80_000), /expands to over 200 times/],
  'window.csv.zst': [zstdRuns('a\n', '1', 1, 31), /window of over 32 MiB/],
};

const READ_EACH = `
  const [module, root, ...names] = process.argv.slice(1);
  const { openSource } = await import(module);
  const messages = {};
  for (const name of names) {
    const opening = openSource(root + '/' + name, {}, { budget: 2 ** 20 });
    messages[name] = await opening.then(() => 'accepted', (error) => error.name + ': ' + error.message);
  }
  console.log(JSON.stringify(messages));`;

test(
  'each is refused by a process with a heap of 128 MB, which may write no file',
  { tags: ['slow'] },
  async () => {
    const cases = Object.entries(FILES);
    const root = folder(Object.fromEntries(cases.map(([name, [content]]) => [name, content])));
    const built = new URL('../../dist/src/formats/index.js', import.meta.url).href;
    const permission = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const { stdout } = await promisify(execFile)(process.execPath, [
      ...['--max-old-space-size=128', permission, '--allow-fs-read=*', '--input-type=module'],
      ...['--eval', READ_EACH, built, root, ...Object.keys(FILES)],
    ]);
    const messages = JSON.parse(stdout);
    for (const [name, [, refusal]] of cases) {
      expect(messages[name], name).toMatch(/^InputError/);
      expect(messages[name], name).toMatch(refusal);
    }
  },
);
