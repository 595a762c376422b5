import { escapeMarkup } from '../../src/store/s3/xml.js';
import { plotTraces } from './trace-plot.js';
import {
  describeTotal,
  labelled,
  printable,
  type LabelledTrace,
  type Trace,
} from '../checks/traces.js';
import type { Verdict } from '../checks/verdict.js';

export { plotTraces };

/** What `auditPage` shows. */
export interface AuditReport {
  traces: readonly (Trace | LabelledTrace)[];
  verdict: Verdict;
  /** What the server did learn, a sentence each. */
  learned?: readonly string[];
}

const COLUMNS = { Reads: 'GET', Writes: 'PUT', Listings: 'LIST', Deletions: 'DELETE' } as const;

const HEADLINES = {
  same: 'No difference found in what the server saw',
  weak: 'No difference found, but in too few runs to rule one out',
  different: 'The server could tell these apart',
};

const STYLE = `
body { font: 16px/1.5 system-ui, sans-serif; color: #111; background: #fff; max-width: 62rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem } h2 { font-size: 1.15rem; margin-top: 2rem }
svg { max-width: 100%; height: auto }
.same, .weak, .different { padding: .75rem 1rem; border-left: 4px solid #1a7f37; background: #eefaf0 }
.weak { border-color: #b26a00; background: #fff8e6 }
.different { border-color: #c62828; background: #fdf0f0 }
.wide { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: .875rem }
th, td { text-align: left; vertical-align: top; padding: .4rem 1rem .4rem 0; white-space: nowrap;
  border-bottom: 1px solid #ddd }
td:first-child { white-space: normal; min-width: 14rem; font-family: monospace }`;

function element(tag: string, text: string, attributes = ''): string {
  return `<${tag}${attributes}>${escapeMarkup(printable(text))}</${tag}>`;
}

/**
 * One HTML page that needs no other file and runs no script.
 *
 * @example
 * writeFileSync('audit.html', auditPage({ traces, verdict: compareTraces(traces) }));
 */
export function auditPage({ traces, verdict, learned = [] }: AuditReport): string {
  const row = (tag: string, cells: string[]): string =>
    `<tr>${cells.map((cell) => element(tag, cell)).join('')}</tr>`;
  const rows = labelled(traces).map(({ label, trace }) =>
    row('td', [label, ...Object.values(COLUMNS).map((method) => describeTotal(trace, method))]),
  );
  const passed = verdict.strength === 'weak' ? 'weak' : 'same';
  const style = verdict.indistinguishable ? passed : 'different';
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>hushtable audit</title>
<style>${STYLE}</style>
</head>
<body>
<h1>${HEADLINES[style]}</h1>
${element('p', verdict.summary, ` class="${style}"`)}
<h2>What the server saw</h2>
<p>Each mark is a request, placed by its number and its address. Addresses that are drawn at random
differ from run to run, even for the same query.</p>
${plotTraces(traces)}
<div class="wide"><table>
${row('th', ['Workload', ...Object.keys(COLUMNS)])}
${rows.join('\n')}
</table></div>
${learned.length > 0 ? '<h2>What the server did learn</h2>' : ''}
<ul>${learned.map((fact) => element('li', fact)).join('\n')}</ul>
<h2>What this page does not show</h2>
<p>The times of requests were not compared. A test can find a leak, but cannot prove that there is
none.</p>
</body>
</html>
`;
}
