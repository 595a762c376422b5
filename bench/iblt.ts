/** Building and listing 100,000 8-byte keys: `hushtable/iblt` beside `@peerbit/riblt`. */
import { createHash } from 'node:crypto';
import { Iblt, type IbltOptions } from '../src/iblt/index.js';
import { formatCount } from '../src/units.js';
import { markdown } from './tools.js';

const KEYS = 100_000;
const BYTES_PER_KEY = 8;
const ROUNDS = 5;

/** Builds and lists, from keys in its own native type. Only that is timed, not `listed`. */
type Contender = () => { cells: number; listed: () => bigint[] };

function toBigInt(key: Uint8Array): bigint {
  return new DataView(key.buffer, key.byteOffset).getBigUint64(0, true);
}

function ours(keys: Uint8Array[], options: Partial<IbltOptions>): Contender {
  return () => {
    const table = new Iblt({ capacity: KEYS, keyBytes: BYTES_PER_KEY, ...options });
    for (const key of keys) table.insert(key);
    const { entries } = table.listEntries();
    return { cells: table.parameters.cells, listed: () => entries.map(({ key }) => toBigInt(key)) };
  };
}

async function rateless(keys: bigint[]): Promise<Contender> {
  // The package replaces the global fetch to load its WebAssembly; other benchmarks need it back.
  const { fetch } = globalThis;
  const { EncoderWrapper, DecoderWrapper, ready } = await import('@peerbit/riblt');
  await ready;
  globalThis.fetch = fetch;
  return () => {
    const encoder = new EncoderWrapper();
    const decoder = new DecoderWrapper();
    for (const key of keys) encoder.add_symbol(key);
    let cells = 0;
    do {
      decoder.add_coded_symbol(encoder.produce_next_coded_symbol());
      decoder.try_decode();
      cells++;
    } while (!decoder.decoded());
    const listed = decoder.get_remote_symbols() as bigint[];
    encoder.free();
    decoder.free();
    return { cells, listed: () => listed };
  };
}

export async function benchIblt(): Promise<string> {
  const stream = createHash('shake128', { outputLength: KEYS * BYTES_PER_KEY });
  const bytes = new Uint8Array(stream.update('hushtable').digest());
  const keys = Array.from({ length: KEYS }, (_, i) => bytes.subarray(8 * i, 8 * i + BYTES_PER_KEY));
  const numbers = keys.map(toBigInt);
  const contenders = [
    { name: '`@peerbit/riblt`', run: await rateless(numbers) },
    { name: '`hushtable/iblt`, sums (the default)', run: ours(keys, {}) },
    { name: '`hushtable/iblt`, XOR', run: ours(keys, { form: 'xor' }) },
  ].map((contender) => ({ ...contender, best: Infinity, cells: 0 }));

  // Taking turns spreads any disturbance over all of them.
  for (let round = 0; round < ROUNDS; round++) {
    for (const contender of contenders) {
      const start = performance.now();
      const { cells, listed } = contender.run();
      contender.best = Math.min(contender.best, performance.now() - start);
      contender.cells = cells;
      const found = new Set(listed());
      if (found.size !== KEYS || !numbers.every((key) => found.has(key))) {
        throw new Error(`${contender.name} did not list the keys that it was given`);
      }
    }
  }

  return markdown(
    [`Build and list ${formatCount(KEYS)} 8-byte keys`, 'Cells', `Best of ${ROUNDS}`, 'Speed'],
    contenders.map(({ name, cells, best }) => [
      name,
      formatCount(cells),
      `${best.toFixed(0)} ms`,
      `${(contenders[0].best / best).toFixed(1)}×`,
    ]),
  );
}
