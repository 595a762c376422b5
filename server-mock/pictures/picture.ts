import { escapeMarkup } from '../../src/store/s3/xml.js';
import { counted, formatCount } from '../../src/units.js';
import { addressAxis, type Band } from './axis.js';
import { countsAs, describeTotal, labelled, printable } from '../checks/traces.js';
import type { LabelledTrace, Trace } from '../checks/traces.js';

const PANEL = { width: 400, height: 150, captionHeight: 22 };
const AXIS_WIDTH = 130;
const GAP = 24;
const TITLE_HEIGHT = 40;
const BLOCK_HEIGHT = TITLE_HEIGHT + 2 * (PANEL.height + PANEL.captionHeight) + 34;
const TITLE_CHARACTERS = 54;
const AXIS_CHARACTERS = 20;
const COLUMNS = 2;

const METHODS = [
  { method: 'GET', caption: 'Reads', colour: '#1f66b3' },
  { method: 'PUT', caption: 'Writes', colour: '#c2570c' },
] as const;

function text(x: number, y: number, content: string, attributes = 'fill="#555"'): string {
  return `<text x="${x}" y="${Math.round(y)}" ${attributes}>${escapeMarkup(content)}</text>`;
}

/** At most two lines, broken at a space where there is one. */
function titleLines(label: string): string[] {
  const pattern = new RegExp(`.{1,${TITLE_CHARACTERS}}(?: |$)|.{${TITLE_CHARACTERS}}`, 'gu');
  const lines = printable(label).match(pattern) ?? [''];
  return lines.length > 2 ? [lines[0], `${lines[1].trimEnd()}…`] : lines;
}

/** Marks snap to a grid and join up along it, so the size follows the picture, not the trace. */
function marks(points: [x: number, y: number][], cell: number, colour: string): string {
  const [columns, rows] = [Math.floor(PANEL.width / cell), Math.floor(PANEL.height / cell)];
  const grid = Array.from({ length: rows }, () => new Uint8Array(columns));
  for (const [x, y] of points) grid[Math.floor(y * rows)][Math.floor(x * columns)] = 1;
  const strokes = grid.flatMap((row, y) => {
    let end = 0;
    const runs = [...row.join('').matchAll(/1+/g)].map(({ 0: { length }, index }) => {
      const skipped = index - end;
      end = index + length;
      return `m${skipped} 0h${length}`;
    });
    return runs.length > 0 ? [`M0 ${y}.5`, ...runs] : [];
  });
  return `<path transform="scale(${cell})" fill="none" stroke="${colour}" d="${strokes.join('')}"/>`;
}

function background(bands: Band[], named: boolean): string {
  const parts = bands.map(({ kind, top, bottom }, index) => {
    const [y, height] = [top * PANEL.height, (bottom - top) * PANEL.height];
    if (height < 2) return '';
    const shade = `<rect y="${y.toFixed(1)}" width="${PANEL.width}" height="${height.toFixed(1)}" fill="#f1f3f6"/>`;
    const words = printable(kind.replace(/[/-]?\*/g, '').replace(/^\//, '')) || 'objects';
    const name =
      [...words].length > AXIS_CHARACTERS
        ? `…${[...words].slice(1 - AXIS_CHARACTERS).join('')}`
        : words;
    const label = text(-6, y + height / 2 + 4, name, 'fill="#555" text-anchor="end"');
    return (index % 2 === 1 ? shade : '') + (named && height >= 10 ? label : '');
  });
  return `${parts.join('')}<rect width="${PANEL.width}" height="${PANEL.height}" fill="none" stroke="#bbb"/>`;
}

/**
 * An SVG picture of what the server saw: address against request number, reads above writes,
 * the traces side by side on the same axes. Listings and deletions are counted but not drawn.
 *
 * @example
 * writeFileSync('traces.svg', plotTraces([first, second]));
 */
export function plotTraces(traces: readonly (Trace | LabelledTrace)[]): string {
  const all = labelled(traces);
  const { bands, heights } = addressAxis(all.map(({ trace }) => trace));
  const longest = Math.max(1, ...all.map(({ trace }) => trace.length));
  const cell = longest > 200 ? 2 : 5;

  const blocks = all.map(({ label, trace }, number) => {
    const column = number % COLUMNS;
    const parts = titleLines(label).map((line, row) =>
      text(0, 16 + 15 * row, line, 'font-family="monospace" font-size="12" fill="#111"'),
    );
    let y = TITLE_HEIGHT;
    for (const { method, caption, colour } of METHODS) {
      const points = trace.flatMap((entry, index): [number, number][] =>
        countsAs(entry) === method ? [[(index + 0.5) / longest, heights[number][index]!]] : [],
      );
      y += PANEL.captionHeight;
      parts.push(
        text(0, y - 6, `${caption}: ${describeTotal(trace, method)}`, `fill="${colour}"`),
        `<g transform="translate(0 ${y})">${background(bands, column === 0)}${marks(points, cell, colour)}</g>`,
      );
      y += PANEL.height;
    }
    const caption = `request number (${counted(trace.length, 'request')} in all)`;
    parts.push(
      text(0, y + 14, '1'),
      text(PANEL.width / 2, y + 14, caption, 'fill="#555" text-anchor="middle"'),
      text(PANEL.width, y + 14, formatCount(longest), 'fill="#555" text-anchor="end"'),
    );
    if (column === 0)
      parts.push(text(-6, TITLE_HEIGHT + 16, 'address', 'fill="#111" text-anchor="end"'));
    const corner = `${AXIS_WIDTH + column * (PANEL.width + GAP)} ${Math.floor(number / COLUMNS) * BLOCK_HEIGHT}`;
    return `<g transform="translate(${corner})">${parts.join('\n')}</g>`;
  });

  const width = AXIS_WIDTH + Math.min(COLUMNS, all.length) * (PANEL.width + GAP);
  const height = Math.ceil(all.length / COLUMNS) * BLOCK_HEIGHT;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="sans-serif" font-size="11">`,
    '<title>Address against request number, as the server saw them</title>',
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...blocks,
    '</svg>\n',
  ].join('\n');
}
