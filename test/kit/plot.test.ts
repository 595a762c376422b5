import { expect, it } from 'vitest';
import { auditPage, compareTraces, plotTraces } from '../../server-mock/index.js';
import { seeded } from '../support/random.js';
import { get, hex, put, upTo } from './toys.js';

const random = seeded(3);
/** The marks of each panel: reads, then writes, trace by trace. */
const panels = (svg: string) => [...svg.matchAll(/<path [^>]*d="([^"]*)"/g)].map(([, d]) => d);

it('draws the same requests alike and others apart, with reads and writes apart', () => {
  const trace = (read: number) => {
    const folder = `scratch/${hex(random)}`;
    return [...upTo(12).map((block) => put(`${folder}/${block}`)), get(`${folder}/${read}`)];
  };
  const drawn = panels(plotTraces([trace(2), trace(2), trace(10)]));
  expect(drawn.slice(2, 4)).toEqual(drawn.slice(0, 2));
  expect(drawn[5]).toBe(drawn[1]);
  const heights = (d: string) => [...d.matchAll(/M0 ([\d.]+)/g)].map(([, y]) => Number(y));
  expect([...heights(drawn[0]), ...heights(drawn[4])]).toEqual(
    [2, 10].map((i) => heights(drawn[1])[i]),
  );
});

it('draws a panel of writes for every trace if any writes, and otherwise for none', () => {
  expect(panels(plotTraces([[get('a')], [get('b')]]))).toHaveLength(2);
  expect(panels(plotTraces([[get('a')], [put('a')]]))).toHaveLength(4);
});

it('stays small for 100,000 requests', () => {
  const trace = upTo(100_000).map((i) => (i % 9 ? get : put)(`blocks/${random.below(5000)}`));
  expect(plotTraces([trace]).length).toBeLessThan(60_000);
});

it("keeps users' text as text, in a page that needs nothing else", () => {
  const hostile = `</text></svg><script>alert("1")</script><img src=x>&amp;\0`;
  const traces = [
    { label: hostile, trace: [get('<img src=y>/1')] },
    { label: '', trace: [] },
  ];
  const page = auditPage({ traces, verdict: compareTraces(traces), learned: [hostile] });
  expect(page).toContain('The server could tell these apart');
  expect(page).toContain('&#60;script&#62;alert(&#34;1&#34;)');
  expect(page).not.toMatch(/<script|<img|<link|&amp;|\0|NaN|undefined/);
  expect(page.match(/<\/svg>/g)).toHaveLength(1);
});

it('makes a page with no list of what the server learned', () => {
  const traces = ['a', 'b'].map((label) => ({ label, trace: [get('a')] }));
  const page = auditPage({ traces, verdict: compareTraces(traces) });
  expect(page).toContain('No difference found');
  expect(page).not.toContain('did learn');
});
