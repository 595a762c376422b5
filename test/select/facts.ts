import type { PublicFacts } from '../../src/plan/facts.js';
import type { TableLayout } from '../../src/table/layout.js';

/** The public facts of a statement over one table, with two sorts or with none. */
export function oneTableFacts(
  table: TableLayout,
  sorts: 0 | 2,
  rest: Pick<PublicFacts, 'budget' | 'maxRows'> & Partial<PublicFacts>,
): PublicFacts {
  const input = { kind: 'scan', table: 0 } as const;
  const root = {
    kind: 'passes',
    input,
    sorts,
    endRows: 1,
    hasWindow: false,
    sortsBeforeWindow: 0,
    oneRow: false,
  } as const;
  const outline = { scans: [0], root };
  return { outline, tables: [table], index: undefined, saves: false, feedsWrite: false, ...rest };
}
