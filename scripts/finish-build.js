// What the compiler leaves undone: the demo's table, the parser's WebAssembly, and the command.
import { chmodSync, copyFileSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

const COMMON = {
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
};

mkdirSync('dist/data', { recursive: true });
copyFileSync('node_modules/vega-datasets/data/birdstrikes.csv', 'dist/data/birdstrikes.csv');
await embedParser();
await bundleCommand();

/** A user's bundler follows imports, and would leave a .wasm file behind. */
async function embedParser() {
  const folder = 'node_modules/libpg-query';
  const loader = `
    import create from './libpg-query.js';
    import base64 from './libpg-query.wasm';
    let compiled;
    export default async () => {
      compiled ??= new WebAssembly.Module(Buffer.from(base64, 'base64'));
      return create({
        instantiateWasm: (imports, receive) => receive(new WebAssembly.Instance(compiled, imports)),
      });
    };`;
  const embedding = {
    name: 'embed the WebAssembly',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^\.\/libpg-query\.js$/, namespace: 'file' }, () => ({
        path: 'loader',
        namespace: 'embedded',
      }));
      onLoad({ filter: /^loader$/, namespace: 'embedded' }, () => ({
        contents: loader,
        resolveDir: `${folder}/wasm`,
      }));
    },
  };
  await build({
    ...COMMON,
    entryPoints: ['src/embedded/postgres-parser.ts'],
    outfile: 'dist/src/embedded/postgres-parser.js',
    mainFields: ['module', 'main'],
    loader: { '.wasm': 'base64' },
    // Without these, the package never looks for a file.
    define: { __dirname: 'undefined', __filename: 'undefined' },
    plugins: [embedding],
    banner: { js: `/*! Includes libpg-query.\n\n${readFileSync(`${folder}/LICENSE`, 'utf8')}*/` },
  });
}

/** Node takes longer to load some hundreds of small modules than to run a small query. */
async function bundleCommand() {
  const parserApart = {
    name: 'share the parser with the library',
    setup({ onResolve }) {
      onResolve({ filter: /embedded\/postgres-parser\.js$/ }, () => ({
        path: '../../embedded/postgres-parser.js',
        external: true,
      }));
    },
  };
  rmSync('dist/src/cli', { recursive: true, force: true });
  await build({
    ...COMMON,
    entryPoints: ['src/cli/main.ts'],
    outdir: 'dist/src/cli',
    // The parser's path above is from this folder.
    chunkNames: 'chunks/[name]-[hash]',
    splitting: true,
    packages: 'external',
    plugins: [parserApart],
  });
  chmodSync('dist/src/cli/main.js', 0o755);
}
