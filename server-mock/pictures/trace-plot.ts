import { escapeMarkup } from '../../src/store/s3/xml.js';
import { formatCount } from '../../src/units.js';
import { countsAs, describeTotal, labelled, printable } from '../checks/traces.js';
import type { LabelledTrace, Trace } from '../checks/traces.js';
import { addressAxis, type Band } from './axis.js';

const PANEL = { width: 400, height: 150, captionHeight: 24 };
const AXIS_WIDTH = 150;
const GAP = 24;
const LINE_HEIGHT = 15;
const FOOTER_HEIGHT = 30;
const TITLE_CHARACTERS = 54;
const AXIS_CHARACTERS = 20;
const COLUMNS = 2;
/** The finest grid that marks snap to, which bounds the size of the picture. */
const GRID = { columns: 200, rows: 75 };

const METHODS = [
  { method: 'GET', caption: 'Reads', colour: '#1f66b3' },
  { method: 'PUT', caption: 'Writes', colour: '#c2570c' },
] as const;

/** A request's number and address, each from 0 to 1. */
type Point = [x: number, y: number];

function text(x: number, y: number, content: string, attributes = 'fill="#555"'): string {
  return `<text x="${x}" y="${Math.round(y)}" ${attributes}>${escapeMarkup(content)}</text>`;
}

/** At most two lines, broken at a space where there is one. */
function titleLines(label: string): string[] {
  const pattern = new RegExp(`.{1,${TITLE_CHARACTERS}}(?: |$)|.{${TITLE_CHARACTERS}}`, 'gu');
  const lines = printable(label).match(pattern) ?? [''];
  return lines.length > 2 ? [lines[0], `${lines[1].trimEnd()}…`] : lines;
}

/** One path for all the marks. In a short trace each is as wide as its request's share of the axis. */
function marks(points: Point[], requests: number, colour: string): string {
  const isDense = requests > GRID.columns;
  const [columns, rows] = isDense ? [GRID.columns, GRID.rows] : [requests, PANEL.height];
  const grid = Array.from({ length: rows }, () => new Uint8Array(columns));
  for (const [x, y] of points) grid[Math.floor(y * rows)][Math.floor(x * columns)] = 1;
  const strokes = grid.flatMap((row, y) => {
    let end = 0;
    const dashes = [...row.join('').matchAll(/1+/g)].map(({ 0: { length }, index }) => {
      const skipped = index - end;
      end = index + length;
      return `m${skipped} 0h${length}`;
    });
    return dashes.length > 0 ? [`M0 ${y}.5`, ...dashes] : [];
  });
  const scale = `${(PANEL.width / columns).toFixed(3)} ${PANEL.height / rows}`;
  return `<path transform="scale(${scale})" fill="none" stroke="${colour}" stroke-width="${isDense ? 1 : 4}" d="${strokes.join('')}"/>`;
}

/** Such as `scratch/segments`: the kind of object, cut to fit beside the axis. */
function bandName(kind: string): string {
  const name = [...(printable(kind.replace(/[/-]?\*/g, '').replace(/^\//, '')) || 'objects')];
  return (name.length > AXIS_CHARACTERS ? ['…', ...name.slice(1 - AXIS_CHARACTERS)] : name).join(
    '',
  );
}

function background(bands: Band[], isNamed: boolean): string {
  const parts = bands.map(({ kind, top, bottom }, index) => {
    const [y, height] = [top * PANEL.height, (bottom - top) * PANEL.height];
    if (height < 2) return '';
    const shade = `<rect y="${y.toFixed(1)}" width="${PANEL.width}" height="${height.toFixed(1)}" fill="#f1f3f6"/>`;
    const label = text(-6, y + height / 2 + 4, bandName(kind), 'fill="#555" text-anchor="end"');
    return (index % 2 === 1 ? shade : '') + (isNamed && height >= 10 ? label : '');
  });
  return `${parts.join('')}<rect width="${PANEL.width}" height="${PANEL.height}" fill="none" stroke="#bbb"/>`;
}

/**
 * An SVG picture of what the server saw: address against request number, reads above writes, the
 * traces side by side on the same axes. If no trace writes, only the reads get a panel. Listings and
 * deletions take a request number, but are not drawn.
 *
 * @example
 * writeFileSync('traces.svg', plotTraces([first, second]));
 */
export function plotTraces(traces: readonly (Trace | LabelledTrace)[]): string {
  const all = labelled(traces);
  const { bands, heights } = addressAxis(all.map(({ trace }) => trace));
  const longest = Math.max(1, ...all.map(({ trace }) => trace.length));
  const hasWrites = all.some(({ trace }) => trace.some(({ method }) => method === 'PUT'));
  const panels = hasWrites ? METHODS : METHODS.slice(0, 1);
  const titles = all.map(({ label }) => titleLines(label));
  const titleHeight = 10 + LINE_HEIGHT * Math.max(1, ...titles.map(({ length }) => length));
  const blockHeight =
    titleHeight + panels.length * (PANEL.captionHeight + PANEL.height) + FOOTER_HEIGHT;

  const blocks = all.map(({ trace }, number) => {
    const [column, row] = [number % COLUMNS, Math.floor(number / COLUMNS)];
    const parts = titles[number].map((line, index) =>
      text(0, 22 + LINE_HEIGHT * index, line, 'font-family="monospace" font-size="12" fill="#111"'),
    );
    let y = titleHeight;
    for (const { method, caption, colour } of panels) {
      const points = trace.flatMap((entry, index): Point[] =>
        countsAs(entry) === method ? [[(index + 0.5) / longest, heights[number][index]!]] : [],
      );
      y += PANEL.captionHeight;
      parts.push(
        text(0, y - 6, `${caption}: ${describeTotal(trace, method)}`, `fill="${colour}"`),
        `<g transform="translate(0 ${y})">${background(bands, column === 0)}${marks(points, longest, colour)}</g>`,
      );
      y += PANEL.height;
    }
    parts.push(
      text(0, y + 14, '1'),
      text(PANEL.width / 2, y + 14, 'request number', 'fill="#555" text-anchor="middle"'),
      text(PANEL.width, y + 14, formatCount(longest), 'fill="#555" text-anchor="end"'),
    );
    if (column === 0) {
      const middle = (titleHeight + PANEL.captionHeight + y) / 2;
      const upright = `fill="#111" text-anchor="middle" transform="translate(${14 - AXIS_WIDTH} ${middle}) rotate(-90)"`;
      parts.push(text(0, 0, 'address', upright));
    }
    const corner = `${AXIS_WIDTH + column * (PANEL.width + GAP)} ${row * blockHeight}`;
    return `<g transform="translate(${corner})">${parts.join('\n')}</g>`;
  });

  const width = AXIS_WIDTH + Math.min(COLUMNS, all.length) * (PANEL.width + GAP);
  const height = Math.ceil(all.length / COLUMNS) * blockHeight;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="sans-serif" font-size="11">`,
    '<title>Address against request number, as the server saw them</title>',
    `<rect width="${width}" height="${height}" rx="6" fill="#fff"/>`,
    ...blocks,
    '</svg>\n',
  ].join('\n');
}
