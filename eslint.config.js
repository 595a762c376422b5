import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** A folder may import only from the folders after it. */
const layers =
  'cli vault writes query indexes operators sql plan formats table oram iblt crypto store'.split(
    ' ',
  );
/** Everything else stays free of Node's modules, so that it can run in a browser. */
const mayUseNode = ['cli', 'formats', 'store'];

function importRule(layer, allowNode) {
  const above = layers.slice(0, layers.indexOf(layer));
  if (layer !== 'cli') above.push('server-mock');
  const patterns = [];
  if (above.length > 0) {
    patterns.push({
      regex: `^(\\.\\./)+(${above.join('|')})/`,
      message: 'Imports point down the list of layers.',
    });
  }
  if (!allowNode) patterns.push({ regex: '^node:', message: 'This layer is free of Node.' });
  return { 'no-restricted-imports': ['error', { patterns }] };
}

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  {
    files: ['{src,server-mock,bench,examples}/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      eqeqeq: 'error',
    },
  },
  { files: ['test/**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    rules: {
      'no-restricted-properties': [
        'error',
        { object: 'Math', property: 'random', message: 'Use the secure generator.' },
      ],
    },
  },
  layers.map((layer) => ({
    files: [`src/${layer}/**/*.ts`],
    rules: importRule(layer, mayUseNode.includes(layer)),
  })),
  { files: ['src/crypto/{native-aes,opening-thread}.ts'], rules: importRule('crypto', true) },
);
