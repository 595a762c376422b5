import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import ts from 'typescript';
import { expect, test } from 'vitest';

/** Imports of types and dynamic imports count too: a reader must follow them all the same. */
function importsOf(file: string): string[] {
  return ts
    .preProcessFile(readFileSync(file, 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => join(dirname(file), fileName.replace(/\.js$/, '.ts')));
}

/** At least one circle from every group of files that import one another. */
function circlesIn(imports: Map<string, string[]>): string[] {
  const circles: string[] = [];
  const finished = new Set<string>();
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    else if (!finished.has(file)) {
      for (const next of new Set(imports.get(file))) visit(next, [...path, file]);
      finished.add(file);
    }
  };
  for (const file of imports.keys()) visit(file, []);
  return circles;
}

test('no import runs in a circle', () => {
  const files = globSync('{src,server-mock,bench,examples}/**/*.ts').sort();
  const imports = new Map(files.map((file) => [file, importsOf(file)]));
  expect(imports.get('src/index.ts')).toContain('src/vault/vault.ts');
  expect(circlesIn(imports)).toEqual([]);

  imports.get('src/errors.ts')!.push('src/index.ts');
  expect(circlesIn(imports)).not.toEqual([]);
});
