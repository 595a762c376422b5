import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { readPage } from './pages.js';

const pages = new Map(globSync(['README.md', 'docs/*.md']).map((path) => [path, readPage(path)]));

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(prose: string) {
  const anchors = new Set<string>();
  for (const [, heading] of prose.matchAll(/^#+ (.*)/gm)) {
    const words = heading.toLowerCase().replace(/\]\(.*?\)|[^\p{L}\p{N} _-]/gu, '');
    const anchor = words.replaceAll(' ', '-');
    let unique = anchor;
    for (let n = 1; anchors.has(unique); n++) unique = `${anchor}-${n}`;
    anchors.add(unique);
  }
  return anchors;
}

function linksOf(path: string, prose = pages.get(path)!.prose) {
  return [...prose.replace(/`[^`\n]*`/g, '').matchAll(/\]\(([^)\s]+)\)/g)]
    .filter(([, link]) => !/^\w+:/.test(link))
    .map(([, link]) => {
      const [file, anchor] = link.split('#');
      return { link, target: file ? join(dirname(path), file) : path, anchor };
    });
}

function brokenLinks(path: string, prose?: string) {
  return linksOf(path, prose)
    .filter(({ target, anchor }) =>
      anchor ? !anchorsOf(pages.get(target)?.prose ?? '').has(anchor) : !existsSync(target),
    )
    .map(({ link }) => `${path}: ${link}`);
}

/** Paths such as `src/plan/shares.ts`, from the top of the repository. */
function missingPaths(text: string) {
  const paths = /(?<![\w/.-])(?:src|test|bench|scripts|examples|server-mock|docs|\.ci)\/[\w./*-]*/g;
  return [...text.matchAll(paths)]
    .map(([path]) => path.replace(/\.+$/, ''))
    .filter((path) => (path.includes('*') ? globSync(path).length === 0 : !existsSync(path)));
}

test('every link between pages leads somewhere', () => {
  expect([...pages.keys()].flatMap((path) => brokenLinks(path))).toEqual([]);
  const sample = '[a](docs/terms.md#plans) [b](docs/terms.md#none) [c](none.md) [d](#none)';
  expect(brokenLinks('README.md', sample)).toHaveLength(3);
});

test('every source path that a page names exists', () => {
  const missing = [...pages].flatMap(([page, { prose, blocks }]) => {
    const text = [prose, ...blocks.flatMap(({ lines }) => lines)].join('\n');
    return missingPaths(text).map((path) => `${page}: ${path}`);
  });
  expect(missing).toEqual([]);
  expect(missingPaths('See `src/index.ts` and src/none.ts.')).toEqual(['src/none.ts']);
});

test('the README leads to every page', () => {
  const linked = new Set(['README.md', ...linksOf('README.md').map(({ target }) => target)]);
  expect([...pages.keys()].filter((path) => !linked.has(path))).toEqual([]);
});
