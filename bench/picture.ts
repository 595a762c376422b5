/** `npm run picture` draws the pictures of the README and the tutorial, from recorded requests. */
import { readFileSync, writeFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { createControlTable, MemoryStore, plotTraces, recordTrace } from '../server-mock/index.js';
import type { TraceEntry } from '../server-mock/index.js';
import { generateKey, Vault } from '../src/index.js';
import { escapeMarkup } from '../src/store/s3/xml.js';
import { counted, KiB } from '../src/units.js';
import { dataset, drain } from './tools.js';

const FILE = dataset('birdstrikes.csv');
const STATES = ['California', 'Utah'];
const ROWS_PER_CONTROL_PAGE = 200;

const WIDTH = 800;
const MARGIN = 20;
const STRIP = { left: 130, width: 530, height: 24, step: 34 };
const PANEL_HEIGHT = 150;
const STYLE = `
text { fill: #1f2328 } .quiet { fill: #59636e } .card { fill: #fff; stroke: #d1d9e0 }
.page { fill: #e3e8ee } .fetched { fill: #1f66b3 }
@media (prefers-color-scheme: dark) {
text { fill: #f0f6fc } .quiet { fill: #a2abb6 } .card { fill: #151b23; stroke: #3d444d }
.page { fill: #2f3742 } .fetched { fill: #58a6ff } }`;

/** A page's place in the store. */
interface Page {
  name: string;
  offset: number;
}

/** What one store held, and what it was asked for about each state. */
interface Observation {
  heading: string;
  conclusion: string;
  pages: Page[];
  traces: TraceEntry[][];
}

type RecordedStore = ReturnType<typeof recordTrace>;

async function traceOf(store: RecordedStore, work: () => Promise<unknown>): Promise<TraceEntry[]> {
  store.trace.splice(0);
  await work();
  return store.trace.splice(0);
}

/** An encrypted table that is sorted by state, and fetches only the pages that it needs. */
async function observeOrdinaryStore(): Promise<Observation> {
  const store = recordTrace(new MemoryStore());
  const rows = parse<Record<string, string>>(readFileSync(FILE), { columns: true });
  const table = await createControlTable(store, rows, {
    key: (row) => row['Origin State'],
    rowsPerPage: ROWS_PER_CONTROL_PAGE,
  });
  const pages = store.trace.map(({ name }) => ({ name, offset: 0 }));
  const traces = [];
  for (const state of STATES) traces.push(await traceOf(store, () => table.between(state, state)));
  const conclusion = 'The server sees where each answer lies, and how large it is.';
  return { heading: 'Encryption alone', conclusion, pages, traces };
}

/** The same rows in a vault, queried with the default settings. */
async function observeVault(vault: Vault, store: RecordedStore): Promise<Observation> {
  const { pages: count, storedBytes } = await vault.describe('strikes');
  const pageBytes = storedBytes! / count;
  const pages = [];
  for await (const { name, size } of store.list('tables/')) {
    for (let offset = 0; offset < size; offset += pageBytes) pages.push({ name, offset });
  }
  const traces = [];
  for (const state of STATES) {
    const sql = 'SELECT * FROM strikes WHERE "Origin State" = $1';
    traces.push(await traceOf(store, () => drain(vault, sql, { params: [state] })));
  }
  const conclusion = 'The server sees the same for both: the whole table, read once.';
  return { heading: 'hushtable', conclusion, pages, traces };
}

function isFetched({ name, offset }: Page, trace: TraceEntry[]): boolean {
  return trace.some((request) => {
    const start = request.range?.offset ?? 0;
    const covers = start <= offset && offset < start + request.size;
    return request.method === 'GET' && request.name === name && covers;
  });
}

function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x}" y="${y}" ${attributes}>${escapeMarkup(content)}</text>`;
}

function box(x: number, y: number, width: number, height: number, style: string): string {
  return `<rect x="${x.toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${height}" rx="2" class="${style}"/>`;
}

/** The table as a strip of pages, once for each state, with the fetched pages filled in. */
function panel({ heading, conclusion, pages, traces }: Observation, top: number): string[] {
  const pageWidth = STRIP.width / pages.length;
  const strips = traces.flatMap((trace, row) => {
    const y = top + 46 + row * STRIP.step;
    const styles = pages.map((page) => (isFetched(page, trace) ? 'fetched' : 'page'));
    const fetched = styles.filter((style) => style === 'fetched').length;
    const total = `${fetched} of ${counted(pages.length, 'page')}`;
    return [
      text(MARGIN, y + 17, `“${STATES[row]}?”`),
      ...styles.map((style, i) =>
        box(STRIP.left + i * pageWidth, y, pageWidth - 2, STRIP.height, style),
      ),
      text(STRIP.left + STRIP.width + 12, y + 17, total, 'class="quiet"'),
    ];
  });
  return [
    text(MARGIN, top + 32, heading, 'font-size="16" font-weight="bold"'),
    ...strips,
    text(STRIP.left, top + 126, conclusion),
  ];
}

function drawFetchedPages(observations: Observation[]): string {
  const height = observations.length * PANEL_HEIGHT - 4;
  const legendLeft = STRIP.left + STRIP.width - 300;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" font-family="sans-serif" font-size="14">`,
    '<title>The pages that two queries fetch, with encryption alone and with hushtable</title>',
    `<style>${STYLE}</style>`,
    `<rect x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="6" class="card"/>`,
    box(legendLeft, 20, 9, 14, 'page'),
    text(legendLeft + 15, 32, 'an encrypted page', 'class="quiet" font-size="12"'),
    box(legendLeft + 150, 20, 9, 14, 'fetched'),
    text(legendLeft + 165, 32, 'one that was fetched', 'class="quiet" font-size="12"'),
    ...observations.flatMap((observation, i) => panel(observation, i * PANEL_HEIGHT)),
    '</svg>\n',
  ].join('\n');
}

/** The two queries that the tutorial audits, with its bound and budget. */
async function drawLargeResult(vault: Vault, store: RecordedStore): Promise<string> {
  const traces = [];
  for (const time of ['Night', 'Teatime']) {
    const label = `SELECT * FROM strikes WHERE "Time of day" = '${time}'`;
    const options = { memory: 512 * KiB, maxRows: 4096 };
    traces.push({ label, trace: await traceOf(store, () => drain(vault, label, options)) });
  }
  return plotTraces(traces);
}

function save(name: string, svg: string): void {
  writeFileSync(new URL(`../docs/plots/${name}.svg`, import.meta.url), svg);
}

const store = recordTrace(new MemoryStore());
// Like the command, it does not look for a newer version before each query.
const vault = await Vault.create({ store, key: generateKey(), stateDir: false, refresh: false });
await vault.import('strikes', FILE);
const observations = [await observeOrdinaryStore(), await observeVault(vault, store)];
save('trace-pages', drawFetchedPages(observations));
save('trace-large-result', await drawLargeResult(vault, store));
await vault.close();
