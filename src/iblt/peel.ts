/**
 * Looks at one cell. If it takes an entry out, it calls `revisit` on the cells that may now be
 * pure.
 */
export type Visit = (cell: number, revisit: (cell: number) => void) => void;

/**
 * The paper's listEntries loop, for every kind of cell. One sweep visits each cell; a cell behind
 * the sweep is visited again only when asked for. So a cell that fails its check is dropped, not
 * retried, and the work is `cells` visits plus one for each `revisit`.
 */
export function peel(cells: number, visit: Visit): void {
  let pending = new Uint32Array(64);
  let size = 0;
  let sweep = 0;
  const revisit = (cell: number): void => {
    if (cell > sweep) return;
    if (size === pending.length) {
      const larger = new Uint32Array(2 * size);
      larger.set(pending);
      pending = larger;
    }
    pending[size++] = cell;
  };
  for (; sweep < cells; sweep++) {
    visit(sweep, revisit);
    while (size > 0) visit(pending[--size], revisit);
  }
}
