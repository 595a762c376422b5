import { relative } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';

const ENTRY_POINTS = [
  'src/index.ts',
  'src/iblt/index.ts',
  'src/oram/index.ts',
  'server-mock/index.ts',
];

// A type's example is that of the call that takes or gives it.
test('each public name has a doc comment, and each value an example', { tags: ['slow'] }, () => {
  const options = { module: ts.ModuleKind.NodeNext, noLib: true, types: [] };
  const program = ts.createProgram(ENTRY_POINTS, options);
  const checker = program.getTypeChecker();
  const names = ENTRY_POINTS.flatMap((file) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!),
  ).map((name) => (name.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(name) : name));
  const methods = checker
    .getDeclaredTypeOfSymbol(names.find(({ name }) => name === 'Vault')!)
    .getProperties()
    .filter(({ name }) => !name.startsWith('#'));
  expect(methods.map(({ name }) => name)).toContain('restore');

  const lacking = [...new Set([...names, ...methods])].flatMap((symbol) => {
    const file = relative('.', symbol.declarations![0].getSourceFile().fileName);
    const hasExample = symbol.getJsDocTags(checker).some(({ name }) => name === 'example');
    if (symbol.getDocumentationComment(checker).length === 0)
      return `${file}: ${symbol.name} has no doc comment`;
    return symbol.flags & ts.SymbolFlags.Value && !hasExample
      ? `${file}: ${symbol.name} has no example`
      : [];
  });
  expect(lacking).toEqual([]);
});
