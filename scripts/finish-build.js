// What the compiler leaves undone: the demo's table, the parser's WebAssembly, and the command.
import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import process from 'node:process';
import { build } from 'esbuild';

const COMMON = {
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
};

/** Without these, the parser's package never looks for a file itself. */
const NO_FILES = { __dirname: 'undefined', __filename: 'undefined' };

mkdirSync('dist/data', { recursive: true });
copyFileSync('node_modules/vega-datasets/data/birdstrikes.csv', 'dist/data/birdstrikes.csv');
chmodSync('dist/src/cli/main.js', 0o755);
await embedParser();
await bundleCommand();

/** A plugin that starts the parser from the module that `compile` gives. `code` defines that. */
function parserFrom(code) {
  const loader = `
    import create from './libpg-query.js';
    ${code}
    let compiled;
    export default async () => {
      const module = await (compiled ??= compile());
      return create({
        instantiateWasm: (imports, receive) => receive(new WebAssembly.Instance(module, imports)),
      });
    };`;
  return {
    name: 'supply the WebAssembly',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^\.\/libpg-query\.js$/, namespace: 'file' }, () => ({
        path: 'loader',
        namespace: 'embedded',
      }));
      onLoad({ filter: /^loader$/, namespace: 'embedded' }, () => ({
        contents: loader,
        resolveDir: 'node_modules/libpg-query/wasm',
      }));
    },
  };
}

/** A user's bundler follows imports, and would leave a .wasm file behind. */
async function embedParser() {
  const embedding = parserFrom(`
    import base64 from './libpg-query.wasm';
    const compile = () => new WebAssembly.Module(Buffer.from(base64, 'base64'));`);
  await build({
    ...COMMON,
    entryPoints: ['src/embedded/postgres-parser.ts'],
    outfile: 'dist/src/embedded/postgres-parser.js',
    mainFields: ['module', 'main'],
    loader: { '.wasm': 'base64' },
    define: NO_FILES,
    plugins: [embedding],
    banner: { js: licenceOf('libpg-query') },
  });
}

/** src/cli/bundle.ts says why. The small packages that every query needs go inside. */
async function bundleCommand() {
  const inside = [
    'commander',
    '@noble/ciphers',
    '@noble/hashes',
    'fastest-levenshtein',
    'libpg-query',
  ];
  const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  // The WebAssembly is read from the installed package, so package.json must pin its version.
  const parserFromItsPackage = parserFrom(`
    import { readFileSync } from 'node:fs';
    const compile = () =>
      WebAssembly.compile(readFileSync(new URL('libpg-query.wasm', resolveModule('libpg-query'))));`);
  const withoutChildProcesses = {
    name: 'spare Commander a slow module, which only its external subcommands use',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^node:child_process$/ }, ({ path, importer }) =>
        /node_modules.commander/.test(importer) ? { path, namespace: 'unused' } : undefined,
      );
      onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: '' }));
    },
  };
  const { outputFiles } = await build({
    ...COMMON,
    format: 'cjs',
    entryPoints: ['src/cli/run.ts'],
    write: false,
    legalComments: 'none',
    external: Object.keys(dependencies).filter((name) => !inside.includes(name)),
    plugins: [parserFromItsPackage, withoutChildProcesses],
    define: { ...NO_FILES, 'import.meta.url': 'moduleUrl' },
  });
  const code = outputFiles[0].text
    // A script that comes from bytecode cannot import.
    .replace(/\bimport\((?="[\w@:/.-]+"\))/g, 'importModule(')
    // Otherwise esbuild takes every package for CommonJS, and misses an ES module's default export.
    .replace(/(__toESM\(require\("[\w@:/.-]+"\)), 1\)/g, '$1)');
  const script = `(function (require, importModule, moduleUrl, resolveModule) {${code}})\n`;
  // Bytecode must never outlast the script that it was made from.
  for (const name of readdirSync('dist/src/cli')) {
    if (name.endsWith('.bytecode')) rmSync(`dist/src/cli/${name}`);
  }
  writeFileSync('dist/src/cli/bundled.script', script, 'utf16le');
  writeFileSync('dist/src/cli/bundled.licences.txt', inside.map(licenceOf).join('\n'));
  // With none of the builder's settings, and only to gain speed: a failure is the tests' to report.
  spawnSync(process.execPath, ['scripts/save-bytecode.js'], {
    env: { TMPDIR: tmpdir() },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
}

function licenceOf(name) {
  const file = readdirSync(`node_modules/${name}`).find((each) => /^licen[cs]e/i.test(each));
  return `/*! Includes ${name}.\n\n${readFileSync(`node_modules/${name}/${file}`, 'utf8')}*/`;
}
